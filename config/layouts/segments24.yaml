# One row of 24 high-beam segments per lamp, above a separate low beam. It is an example, for the
# lamp map of the same name.
forward_m: 1.8
side_m: 0.7
height_m: 0.7
rows:
  - {leds: 24, azimuth_deg: [-18, 18], taper: 4, elevation_deg: [-0.57, 5.0]}
lamp_map: segments24
