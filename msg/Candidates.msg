# The rows of Lights, each with its summed light. See Lights for the other fields.
std_msgs/Header header
Scene scene
float32[] box
float32[] centre
float32[] spread
float32[] peak
float32[] redness
uint8[] kind
float32[] score
float32[] vehicle_score
float32[] confidence
uint32[] id
float32[] velocity
float32[] unseen_s
uint32 spot_count
float64 fog
float32[] flux  # light over the background, in saturated pixels; it grows on when the peak clips
