# The roads of FMVSS 108's eight tracks, with vehicles that drive. The suite fmvss108 has the rule's fixtures.
# Each run starts about two seconds before the scored range.
seeds: 2
car: honest
aims: [{figure: light_kept, at_least: 0.7}]
shared:
  all: &all {duration_s: 30, stop_at_m: 10}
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
  track1-car:
    <<: *track1
    vehicles: [{type: car, role: oncoming, distance_m: 340, speed_kmh: 97}]
  track1-motorbike:
    <<: *track1
    vehicles: [{type: motorbike, role: oncoming, distance_m: 340, speed_kmh: 97}]
  track2-car:
    <<: *track2
    vehicles: [{type: car, role: oncoming, distance_m: 110, speed_kmh: 40}]
  track2-motorbike:
    <<: *track2
    vehicles: [{type: motorbike, role: oncoming, distance_m: 110, speed_kmh: 40}]
  track3-car:
    <<: *track3
    vehicles: [{type: car, role: oncoming, distance_m: 230, speed_kmh: 64}]
  track3-truck:
    <<: *track3
    vehicles: [{type: truck, role: oncoming, distance_m: 230, speed_kmh: 64}]
  track4-car:
    <<: *track4
    vehicles: [{type: car, role: oncoming, distance_m: 310, speed_kmh: 80}]
  track4-motorbike:
    <<: *track4
    vehicles: [{type: motorbike, role: oncoming, distance_m: 310, speed_kmh: 80}]
  track5-car:
    <<: *track5
    vehicles: [{type: car, role: oncoming, distance_m: 130, speed_kmh: 64}]
  track5-motorbike:
    <<: *track5
    vehicles: [{type: motorbike, role: oncoming, distance_m: 130, speed_kmh: 64}]
  track6-car:
    <<: *track6
    vehicles: [{type: car, role: oncoming, distance_m: 160, speed_kmh: 80}]
  track6-truck:
    <<: *track6
    vehicles: [{type: truck, role: oncoming, distance_m: 160, speed_kmh: 80}]
  track7-car:
    <<: *track7
    vehicles: [{type: car, role: preceding, distance_m: 125, speed_kmh: 52}]
  track7-truck:
    <<: *track7
    vehicles: [{type: truck, role: preceding, distance_m: 125, speed_kmh: 52}]
  track8-car:
    <<: *track8
    vehicles: [{type: car, role: preceding, distance_m: 125, speed_kmh: 19}]
  track8-motorbike:
    <<: *track8
    vehicles: [{type: motorbike, role: preceding, distance_m: 125, speed_kmh: 19}]
