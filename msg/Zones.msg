# A wanted beam, with the zones where its light may not go, or only so much. See Beam for the first
# fields. With `beam` low there is no high beam, whatever the zones say. The arrays from
# bounds_rad on may be left empty.
std_msgs/Header header
Scene scene
string beam
string mode
string[] reasons
float64 cutoff_rad
float32[] left
float32[] right
float32[] bounds_rad        # per zone, from the left and then the right lamp: right, left, bottom, top
                            # in rad, positive to the left and up, with every margin applied
float32[] duty              # the most light in it, 0 for a shadow
uint32[] id                 # of its hazard, or 0
uint8[] kind                # as in Vehicles, or 3 for a zone that is there for no known vehicle
float32[] distance_m        # m, or 0 if unknown
float32[] azimuth_rate_rps  # rad/s
