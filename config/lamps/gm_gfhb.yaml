# The Cadillac CT6's list of eight objects, as its camera sends it. It needs your copy of opendbc's
# DBC. This map has met no car. The DBC leaves these open, and we assume:
# - Azimuth is positive to the left, as in ISO 8855, and the vertical position up. Check the first
#   before a wall.
# - The lamps darken an object's whole width, from the beam's foot to its top, and add no margin.
# - `AutoHgBmSts` is 1 for low beam and 2 for high beam around the objects.
# - The frames come every 40 ms without a counter or checksum, and the car's own camera is off the bus.
dbc: cadillac_ct6_object.dbc
form: objects
azimuth_positive: left
elevation_positive: up
messages:
  LGT_ControlHighBeamGlare_FO: {cycle_s: 0.04}
  LGT_ObjectDetect_Info_{1..8}_FO: {cycle_s: 0.04}
beam:
  signal: LGT_ControlHighBeamGlare_FO.AutoHgBmSts
  values: {low: 1, adaptive: 2, high: 2}
slots:
  - n: 1..8
    id: LGT_ObjectDetect_Info_{n}_FO.GFHBFwVsnObjIDTrk{n}
    azimuth: LGT_ObjectDetect_Info_{n}_FO.GFHBFwVsnAzmthTrkRev{n}
    azimuth_rate: LGT_ObjectDetect_Info_{n}_FO.GFHBFwVsnAzmthRtTrk{n}
    width: LGT_ObjectDetect_Info_{n}_FO.GFHBFwVsnWidthTrk{n}
    elevation: LGT_ObjectDetect_Info_{n}_FO.GFHBFwVsnVertPosTrk{n}
    distance: LGT_ObjectDetect_Info_{n}_FO.GFHBFwVsnRngTrkRev{n}
    direction:
      signal: LGT_ObjectDetect_Info_{n}_FO.GFHBObjDirTrk{n}
      values: {oncoming: Incoming Traffic, preceding: Ahead Traffic}
    active:
      signal: LGT_ObjectDetect_Info_{n}_FO.GFHBFwVsnMesStatTrk{n}
      values: {used: Measured this cycle, unused: No Object}
    constants:
      LGT_ObjectDetect_Info_{n}_FO.GFHBFwVsnCnfdncTrk{n}: Confident
      LGT_ObjectDetect_Info_{n}_FO.GFHBFVsnObjTypTrkRev{n}: 1  # A car.
    unused:
      LGT_ObjectDetect_Info_{n}_FO.GFHBFVsnObjTypTrkRev{n}: No Object Present
