# Light shows before the car does. Half of the hidden cars drive on high beam until they see us.
seeds: 4
against_no_reflections: true
car: honest
aims: [{figure: light_kept, at_least: 0.75}]
shared:
  approach: &approach
    duration_s: 16
    stop_at_m: 60
    speed_kmh: [60, 75]
    visibility_m: [3000, 10000]
    vehicles: [{role: oncoming, distance_m: [400, 440], speed_kmh: [55, 75], high_beam: [false, true]}]
scenarios:
  left-bend:
    <<: *approach
    road: [{length_m: 130}, {length_m: 500, turn: left, radius_m: [150, 350]}]
    scenery: [{type: posts}, {type: guardrail, side: right}, {type: trees}]
  right-bend:
    <<: *approach
    road: [{length_m: 130}, {length_m: 500, turn: right, radius_m: [150, 350]}]
    scenery: [{type: posts}, {type: guardrail, side: left}, {type: trees}]
  crest:
    <<: *approach
    road: [{length_m: 60, grade_percent: [3, 4]}, {length_m: [240, 300], grade_percent: [-4, -3]}]
    scenery: [{type: posts}, {type: trees, offset_m: [8, 20]}]
