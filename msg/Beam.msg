# The beam that headlamp commands.
# A command that answers no frame, such as the watchdog's or the stalk's, has an empty
# scene.stage_s. Its scene is the last frame's, with the time of the command.
std_msgs/Header header
Scene scene
string beam         # low, high or adaptive
string mode         # switch, cutoff or matrix
string[] reasons
float64 cutoff_rad  # rad, positive up; NaN outside mode cutoff
float32[] left      # duty of each LED, 0 to 1
float32[] right
