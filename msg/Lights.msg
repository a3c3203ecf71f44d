# Classified lights. Arrays hold one row per light, flattened. These may be left empty: score,
# confidence, id, velocity, unseen_s, flux, vote and overlap.
uint8 HEADLIGHT=0
uint8 TAILLIGHT=1
uint8 STREETLIGHT=2
uint8 REFLECTION=3       # light cast by another vehicle
uint8 OTHER=4
uint8 BODY=5             # a whole vehicle's outline

std_msgs/Header header
Scene scene
float32[] box            # x0, y0, x1, y1, px
float32[] centre         # x, y, px
float32[] spread         # standard deviation of the bright part in x and y, px
float32[] peak           # brightest grey, 0 to 1
float32[] redness        # (red - green) / (red + green)
uint8[] kind
float32[] score          # probability of that kind
float32[] vehicle_score  # probability of being a vehicle's lamp
float32[] confidence     # vote in the accumulation space, where 1 confirms; on /ihc/objects,
                         # for a kind that is no lamp, the probability that it is one after all
uint32[] id              # 0 until plausibility gives one
float32[] velocity       # x, y, px/s
float32[] unseen_s       # s since last seen
uint32 spot_count        # spots in the frame, confirmed or not
float64 fog              # probability of fog
float32[] flux           # light over the background, in saturated pixels; it grows on when the peak clips
float32[] vote           # x0, y0, x1, y1 of the vehicle that it would be on, px
float32[] overlap        # how well that box is expected to overlap a vehicle, 0 to 1
bool has_votes           # false for a model that gives none
