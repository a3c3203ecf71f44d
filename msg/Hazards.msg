# The rows of Vehicles, followed by lights that may be vehicles. See Vehicles for the fields.
std_msgs/Header header
Scene scene
uint32[] id
uint8[] kind
float32[] box
uint8[] lamps
float32[] distance_m
float32[] distance_sigma_m
float32[] range_rate_mps
float32[] azimuth_rad
float32[] elevation_rad
float32[] half_width_rad
float32[] azimuth_rate_rps
float32[] elevation_rate_rps
float32[] unseen_s
float32[] sign_rad
float32[] streetlight_rad
float64 horizon_rad
uint32 spot_count
float64 fog
float32[] probability  # that it is a vehicle; 1 for a confirmed one, and for all if it is empty
float32[] probe_rad    # as in Objects
float64 snow           # as in Objects
uint32[] light_id      # of every tracked light that this frame shows
float64 road_lean      # where the road leads: from -1 for surely right, to 1 for surely left
