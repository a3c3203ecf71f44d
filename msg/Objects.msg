# Every tracked light, the rejected ones too, and then the vehicles. See Lights for the first fields.
# A tracker may give only its confirmed lights, and leave all from is_reported on empty.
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
float32[] flux
float32[] vote
float32[] overlap
bool has_votes
uint8[] is_reported        # 1 for the light of a vehicle or a doubt, a street light or a bright sign
uint32[] object_id         # of the confirmed vehicle that it belongs to, or 0
uint8[] is_main            # 1 for the one or two lights that place its owner
uint32[] partner_id        # id of the other lamp of its pair, or 0
float32[] pair_cost        # how unlike those two are
float32[] explanations     # probability of a reflector, a fixed lamp, an oncoming and a preceding vehicle
float32[] shares           # log-odds of a vehicle from looks, place, motion, light, probe, company, prior
uint8[] is_backstop        # 1 if the backstop has raised that probability
bool is_grouped            # false if `distance` must gather the lights into vehicles
float64 horizon_rad        # rad, estimated elevation of the road's horizon
float64 horizon_sigma_rad  # rad, one standard deviation
float32[] probe_rad        # rad, azimuths at which the beam should dim gently now
float64 snow               # how much this frame looks like snowfall, 0 to 1
uint32[] owner             # vehicle_id of the vehicle or doubt that it belongs to, or 0

# A row for each vehicle or doubt, in pixels.
uint32[] vehicle_id            # from 1 for a confirmed one, and from 2^31 for a doubt
uint8[] vehicle_kind           # as in Vehicles
float32[] vehicle_probability  # that it exists
float32[] vehicle_box          # x0, y0, x1, y1 of its outline
float32[] vehicle_overlap      # how well that box is expected to fit, 0 to 1
float32[] vehicle_lamps        # x, y of each of its two main lamps, which are the same for a lone one
float32[] vehicle_span         # x0, y0, x1, y1 around the centres of its likely lights
float32[] vehicle_velocity     # px/s
float32[] vehicle_unseen_s     # s since last seen
