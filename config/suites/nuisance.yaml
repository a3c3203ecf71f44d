# Empty roads full of things that shine back. About 11 km over three seeds.
seeds: 3
car: honest
aims:
  - {figure: ahead_lit, at_least: 0.85}
  - {figure: dims_per_min, at_most: 20}
  - {figure: light_kept, at_least: 0.93}
  - {figure: false_dips_per_10_km, at_most: 5, mode: switch}
  - {figure: ahead_lit, at_least: 0.75, filmed_with: high}
shared:
  drive: &drive {duration_s: 44, speed_kmh: [74, 82]}
scenarios:
  posts-and-studs:
    <<: *drive
    road: [{length_m: 300}, {length_m: 350, turn: [left, right], radius_m: [400, 800]}]
    paint: [1, 4]
    scenery: [{type: posts}, {type: studs, strength: [1, 6]}]
  signs:
    <<: *drive
    road: [{length_m: 400, grade_percent: [-2, 2]}, {length_m: 300, turn: [left, right], radius_m: 500}]
    scenery: [{type: posts}, {type: signs, side: right}]
  chevrons:
    <<: *drive
    road: &winding
      - {length_m: 200}
      - {length_m: 180, turn: left, radius_m: [150, 300]}
      - {length_m: 180}
      - {length_m: 180, turn: right, radius_m: [150, 300]}
    scenery: [{type: posts}, {type: chevrons}]
  wooded-bends:
    <<: *drive
    traffic: [right, left]
    road: *winding
    scenery: [{type: posts}, {type: chevrons}, {type: guardrail, from_m: 180, to_m: 760}, {type: trees}]
