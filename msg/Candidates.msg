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
float32[] vote     # x0, y0, x1, y1 of the vehicle that it would be on, px
float32[] overlap  # how well that box is expected to overlap a vehicle, 0 to 1
bool has_votes     # false for a model that gives none
