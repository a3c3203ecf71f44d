# 84 LEDs per lamp. The angles are an assumption, not a real product's.
# LEDs are numbered row by row from the bottom, and within a row from right to left.

# Where each lamp sits, from the ground below the camera on the centre line.
forward_m: 1.8
side_m: 0.7
height_m: 0.7

# A row spans `azimuth_deg`, and its outermost LEDs are `taper` times as wide as its middle ones.
# For a real lamp, give `edges_deg` (right to left, one more than LEDs) in place of those three.
# `right_rows`, if present, describes a right lamp that differs from the left.
rows:
  - {leds: 30, azimuth_deg: [-20, 20], taper: 3, elevation_deg: [-6.0, -0.57], low_beam: true}
  - {leds: 28, azimuth_deg: [-20, 20], taper: 4, elevation_deg: [-0.57, 2.2]}
  - {leds: 26, azimuth_deg: [-20, 20], taper: 4, elevation_deg: [2.2, 6.0]}
