# Ford's glare-free high beam, as its camera sends it. It needs your copy of opendbc's Ford
# powertrain DBC. This map has met no car. The DBC leaves these open, and we assume:
# - Azimuth is positive to the left, as in ISO 8855. Check that first, before a wall.
# - Elevation is positive down: the bottom border's range ends at 0.58, where a low beam's cut-off is.
# - The lamps shade between the borders as they are. Each border covers both lamps' view, so a lamp
#   that also corrects them by the distances only shades more.
# - `Spot_BothSide` is high beam on both sides of the shadow, and a ramping time of 0 is at once.
# - The frame has no counter or checksum, and the car's own camera is off the bus.
dbc: ford_lincoln_base_pt.dbc
form: zones
azimuth_positive: left
elevation_positive: down
beam:
  signal: GlareFreeBeam.AdbBeam_D_Rq
  values: {low: NoHighBeam, adaptive: Spot_BothSide, high: FullHighBeam}
slots:
  - right: GlareFreeBeam.AdbBrdrRight_An_Rq
    left: GlareFreeBeam.AdbBrdrLeft_An_Rq
    bottom: GlareFreeBeam.AdbBrdrBottom_An_Rq
    top: GlareFreeBeam.AdbBrdrTop_An_Rq
    right_distance: GlareFreeBeam.AdbBrdrRight_L_Stat
    left_distance: GlareFreeBeam.AdbBrdrLeft_L_Stat
    unused:
      GlareFreeBeam.AdbBrdrRight_An_Rq: NoDataExists
      GlareFreeBeam.AdbBrdrLeft_An_Rq: NoDataExists
      GlareFreeBeam.AdbBrdrBottom_An_Rq: NoDataExists
      GlareFreeBeam.AdbBrdrTop_An_Rq: NoDataExists
      GlareFreeBeam.AdbBrdrRight_L_Stat: NoDataExists
      GlareFreeBeam.AdbBrdrLeft_L_Stat: NoDataExists
