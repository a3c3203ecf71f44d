# A wanted beam on /ihc/plan, and the commanded one on /ihc/command.
std_msgs/Header header
Scene scene
string beam         # low, high or adaptive
string mode         # switch, cutoff or matrix
string[] reasons
float64 cutoff_rad  # rad, positive up; NaN outside mode cutoff
float32[] left      # duty of each LED, 0 to 1
float32[] right
