# Bright spots. Arrays hold one row per spot, flattened. Pixel i covers [i, i + 1).
std_msgs/Header header
Scene scene
float32[] box            # x0, y0, x1, y1, px
float32[] centre         # x, y, px
float32[] spread         # standard deviation of the bright part in x and y, px
float32[] peak           # brightest grey, 0 to 1
float32[] redness        # (red - green) / (red + green)
string descriptor        # how the three model inputs below were made
float32[] features       # spot x feature
uint32[] features_shape
uint8[] patches          # spot x channel x row x column
uint32[] patches_shape
uint8[] thumbnail        # channel x row x column
uint32[] thumbnail_shape
float32[] body_box       # whole vehicles found by day or at dusk: x0, y0, x1, y1, px
float32[] body_score     # 0 to 1
