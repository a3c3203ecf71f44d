# The working frame.
std_msgs/Header header
Scene scene
uint8[] image         # grey, or blue, green and red
uint32[] image_shape  # rows, columns and, in colour, 3
