# What is known of a frame apart from its pixels. It travels with every result.
int64 index           # place in the input, counting dropped and bad frames
float64 t             # s since the first frame, on the source's clock
int64 stamp_ns        # the source's own stamp, ns
float64 arrival_s     # s on this computer's monotonic clock, at capture if known, else at arrival
string fault          # empty, or why the frame cannot be trusted; the arrays are then empty
uint32 bad_frames     # undecodable frames so far
float64 input_scale   # input pixels per working pixel
string context        # daylight, low_light, night or saturation
float64 brightness    # mean grey, 0 to 1
float64 ambient       # median grey above the horizon, 0 to 0.5
float64 edge_energy   # mean grey difference between neighbours of a 128 x 72 copy, 0 to 1
CameraModel camera
VehicleState ego      # as known when the frame arrived, less the yaw rate's estimated bias
float64[] stage_s     # s spent so far, stage by stage
float64 latency_s     # s from then to the camera node; on /ihc/command, to the CAN write
