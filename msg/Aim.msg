# How the camera is aimed on the car, as estimated while driving.
string state             # fixed, unknown, learning, settled, misaligned or impossible
float64 yaw_rad          # rad, positive looks left
float64 pitch_rad        # rad, positive looks down
float64 yaw_sigma_rad    # rad, one standard deviation
float64 pitch_sigma_rad  # rad, likewise
float64 lift_rad         # rad by which a load may have lifted the lamps along with the camera
