# Our own car. NaN means unknown.
float64 speed_mps     # m/s
float64 steering_rad  # steering wheel angle, rad, positive to the left
float64 yaw_rate_rps  # rad/s, positive to the left
string stalk          # auto, low, high, flash, off, or lost when its frames have stopped
