# Every tracked light, the rejected ones too. See Lights for the first fields.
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
uint8[] is_reported        # 1 if it is on /ihc/confirmed too
uint32[] object_id         # of the confirmed vehicle that it belongs to, or 0
uint8[] is_main            # 1 for the one or two lights that place that vehicle
uint32[] partner_id        # id of the other lamp of its pair, or 0
float32[] pair_cost        # how unlike those two are
float32[] explanations     # probability of a reflector, a fixed lamp, an oncoming and a preceding vehicle
float32[] shares           # log-odds of a vehicle from looks, place, motion, light, probe, company, prior
uint8[] is_backstop        # 1 if its confidence comes from the backstop, and not from that probability
bool is_grouped            # false after a paper's method, which fills none of these fields but is_reported
float64 horizon_rad        # rad, estimated elevation of the road's horizon
float64 horizon_sigma_rad  # rad, one standard deviation
float32[] probe_rad        # rad, azimuths at which the beam should dim gently now
float64 snow               # how much this frame looks like snowfall, 0 to 1
