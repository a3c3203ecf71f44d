# The lens of the working frame, in OpenCV's convention, and where the camera sits on the car.
uint32 width          # px
uint32 height         # px
float64 fx            # px
float64 fy            # px
float64 cx            # px
float64 cy            # px
string model          # plumb_bob (rational too) or equidistant
float64[] distortion  # the model's coefficients
bool calibrated       # false if the field of view is assumed
float64 height_m      # m above the road
float64 left_m        # m to the left of the centre line
float64 pitch_rad     # rad, positive looks down
float64 yaw_rad       # rad, positive looks left
float64 roll_rad      # rad, positive leans right
