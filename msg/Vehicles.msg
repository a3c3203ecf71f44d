# Other road users. Arrays hold one row per vehicle, flattened.
# Angles are seen from the camera, in the car's axes: azimuth to the left, elevation up.
uint8 ONCOMING=0
uint8 PRECEDING=1
uint8 EXPECTED=2              # known only by its light on the surroundings

std_msgs/Header header
Scene scene
uint32[] id
uint8[] kind
float32[] box                 # x0, y0, x1, y1 of its outline, px
uint8[] lamps                 # 2, 1, or 0 for an outline or a glow
float32[] distance_m          # m
float32[] distance_sigma_m    # m, one standard deviation
float32[] range_rate_mps      # m/s, negative when closing
float32[] azimuth_rad         # rad
float32[] elevation_rad       # rad, of its lamps
float32[] half_width_rad      # rad
float32[] azimuth_rate_rps    # rad/s
float32[] elevation_rate_rps  # rad/s
float32[] unseen_s            # s since last seen
float32[] sign_rad            # per bright sign: azimuth min, max, elevation min, max, rad
float32[] streetlight_rad     # per street light: azimuth, elevation, rad
float64 horizon_rad           # rad, estimated elevation of the road's horizon
uint32 spot_count             # spots in the frame, confirmed or not
float64 fog                   # probability of fog
