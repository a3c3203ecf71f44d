# What the suite fmvss108 assumes, since the rule's figures and its lamps' intensities are not available to us.
# To use your own values, copy this file and give it with --assumptions. The glare report lists them all.
format: 1

# Each set of lamps. Its photometers are [to the left of its middle, as its driver sits; height], in metres.
# `glare_cd` is what one lower beam sends above its cut-off, and `tail_cd` one tail lamp's intensity.
fixtures:
  truck:  # A 2018 Ford F-150's halogen headlamps, and its incandescent tail lamps.
    &car_or_truck
    lamps: halogen
    glare_cd: 600
    tail_cd: 8
    headlamp_gap_m: 1.1
    taillamp_gap_m: 1.4
    lamp_height_m: 0.6
    eyes_m: [[0.4, 1.1], [0.4, 2.2]]
    mirrors_m: [[0, 1.1], [0.9, 0.9], [-0.9, 0.9], [1.4, 2.2], [-1.4, 2.2]]
  car:  # A 2018 Toyota Camry's LED headlamps, and its tail lamps.
    {<<: *car_or_truck, lamps: led, glare_cd: 350, tail_cd: 6}
  motorbike:  # A 2018 Harley-Davidson's halogen headlamp, and its LED tail lamp.
    lamps: halogen
    glare_cd: 600
    tail_cd: 5
    headlamp_gap_m: 0
    taillamp_gap_m: 0
    lamp_height_m: 0.6
    eyes_m: [[0, 1.3]]
    mirrors_m: [[0.4, 1.2], [-0.4, 1.2]]
# The lane of a fixture that faces the way we drive: ours, or the one beside it.
same_direction_lane: ours

# One lamp's candela at [degrees up, degrees to the right], or along a line to a third number.
# These are the columns UB2 and LB2V, for two lamps that are aimed by eye, from a transcription of the tables.
table_xviii:
  - {at: [2, 0], least: 1500}
  - {at: [1, 3], both_sides: true, least: 5000}
  - {at: [0, 0], least: 40000, most: 75000}
  - {at: [0, 3], both_sides: true, least: 15000}
  - {at: [0, 6], both_sides: true, least: 5000}
  - {at: [0, 9], both_sides: true, least: 3000}
  - {at: [0, 12], both_sides: true, least: 1500}
  - {at: [-1.5, 0], least: 5000}
  - {at: [-1.5, 9], both_sides: true, least: 2000}
  - {at: [-2.5, 0], least: 2500}
  - {at: [-2.5, 12], both_sides: true, least: 1000}
  - {at: [-4, 0], most: 12000}
table_xix:
  - {at: [10, -30, 30], most: 125}
  - {at: [4, 8], both_sides: true, least: 64}
  - {at: [2, -4], least: 135}
  - {at: [1.5, 1, 3], least: 200}
  - {at: [1.5, 1, 30], most: 1400}
  - {at: [1, -1.5, -30], most: 700}
  - {at: [0.5, -1.5, -30], most: 1000}
  - {at: [0.5, 1, 3], least: 500, most: 2700}
  - {at: [0, -4], least: 135}
  - {at: [0, -8], least: 64}
  - {at: [-0.6, 1.3], least: 10000}
  - {at: [-0.86, 0], least: 4500}
  - {at: [-0.86, -3.5], least: 1800, most: 12000}
  - {at: [-1.5, 2], least: 15000}
  - {at: [-2, 9], both_sides: true, least: 1250}
  - {at: [-2, 15], both_sides: true, least: 1000}
  - {at: [-4, 4], most: 12500}
  - {at: [-4, 20], both_sides: true, least: 300}
