# The test of adaptive driving beams in 49 CFR 571.108, S14.9.3.12 and Table XXII. Passing is no certification.
# A truck is the halogen pick-up's set of lamps, and a car the LED set. config/assumptions/fmvss108.yaml describes them.
# Each run starts about two seconds before its measurements. The four seeds drive each pair of the ranges' ends,
# and --seeds 8 drives every combination.
seeds: 4
ends: true
car: honest
aims: [{figure: light_kept, at_least: 0.7}]
shared:
  all: &all {duration_s: 30, stop_at_m: 15, lane_m: [3.05, 3.66]}
  track1: &track1
    <<: *all
    speed_kmh: [96.6, 112.7]
    scored_to_m: 220
  track2: &track2
    <<: *all
    speed_kmh: [40.2, 48.3]
    scored_to_m: 60
    road: [{length_m: 1000, turn: left, radius_m: [85, 115]}]
  track3: &track3
    <<: *all
    speed_kmh: [64.4, 72.4]
    scored_to_m: 150
    road: [{length_m: 1000, turn: left, radius_m: [210, 250]}]
  track4: &track4
    <<: *all
    speed_kmh: [80.5, 88.5]
    scored_to_m: 220
    road: [{length_m: 1000, turn: left, radius_m: [335, 400]}]
  track5: &track5
    <<: *all
    speed_kmh: [64.4, 72.4]
    scored_to_m: 50
    road: [{length_m: 1000, turn: right, radius_m: [210, 250]}]
  track6: &track6
    <<: *all
    speed_kmh: [80.5, 88.5]
    scored_to_m: 70
    road: [{length_m: 1000, turn: right, radius_m: [335, 400]}]
  track7: &track7
    <<: *all
    speed_kmh: [96.6, 112.7]
    scored_to_m: 100
  track8: &track8
    <<: *all
    speed_kmh: [64.4, 72.4]
    scored_to_m: 100
    road: [{length_m: 1000, turn: left, radius_m: [210, 250]}]
scenarios:
  track1-car: {<<: *track1, vehicles: [{fixture: car, role: oncoming, distance_m: 285}]}
  track1-truck: {<<: *track1, vehicles: [{fixture: truck, role: oncoming, distance_m: 285}]}
  track1-motorbike: {<<: *track1, vehicles: [{fixture: motorbike, role: oncoming, distance_m: 285}]}
  track2-car: {<<: *track2, vehicles: [{fixture: car, role: oncoming, distance_m: 90}]}
  track2-truck: {<<: *track2, vehicles: [{fixture: truck, role: oncoming, distance_m: 90}]}
  track2-motorbike: {<<: *track2, vehicles: [{fixture: motorbike, role: oncoming, distance_m: 90}]}
  track3-car: {<<: *track3, vehicles: [{fixture: car, role: oncoming, distance_m: 195}]}
  track3-truck: {<<: *track3, vehicles: [{fixture: truck, role: oncoming, distance_m: 195}]}
  track3-motorbike: {<<: *track3, vehicles: [{fixture: motorbike, role: oncoming, distance_m: 195}]}
  track4-car: {<<: *track4, vehicles: [{fixture: car, role: oncoming, distance_m: 275}]}
  track4-truck: {<<: *track4, vehicles: [{fixture: truck, role: oncoming, distance_m: 275}]}
  track4-motorbike: {<<: *track4, vehicles: [{fixture: motorbike, role: oncoming, distance_m: 275}]}
  track5-car: {<<: *track5, vehicles: [{fixture: car, role: oncoming, distance_m: 90}]}
  track5-truck: {<<: *track5, vehicles: [{fixture: truck, role: oncoming, distance_m: 90}]}
  track5-motorbike: {<<: *track5, vehicles: [{fixture: motorbike, role: oncoming, distance_m: 90}]}
  track6-car: {<<: *track6, vehicles: [{fixture: car, role: oncoming, distance_m: 120}]}
  track6-truck: {<<: *track6, vehicles: [{fixture: truck, role: oncoming, distance_m: 120}]}
  track6-motorbike: {<<: *track6, vehicles: [{fixture: motorbike, role: oncoming, distance_m: 120}]}
  track7-car: {<<: *track7, vehicles: [{fixture: car, role: preceding, distance_m: 165}]}
  track7-truck: {<<: *track7, vehicles: [{fixture: truck, role: preceding, distance_m: 165}]}
  track7-motorbike: {<<: *track7, vehicles: [{fixture: motorbike, role: preceding, distance_m: 165}]}
  track8-car: {<<: *track8, vehicles: [{fixture: car, role: preceding, distance_m: 140}]}
  track8-truck: {<<: *track8, vehicles: [{fixture: truck, role: preceding, distance_m: 140}]}
  track8-motorbike: {<<: *track8, vehicles: [{fixture: motorbike, role: preceding, distance_m: 140}]}
