# First steady detection, and distance error by range.
seeds: 3
car: honest
aims: [{figure: light_kept, at_least: 0.75}]
shared:
  road: &road
    duration_s: 40
    stop_at_m: 15
    speed_kmh: 100
    scenery: [{type: posts}]
scenarios:
  oncoming-car: {<<: *road, vehicles: [{role: oncoming, distance_m: 1250, speed_kmh: 110}]}
  preceding-car: {<<: *road, vehicles: [{role: preceding, distance_m: 650, speed_kmh: 10}]}
  bicycle:
    <<: *road
    vehicles: [{type: bicycle, role: oncoming, distance_m: 250, speed_kmh: 18, offset_m: 1}]
