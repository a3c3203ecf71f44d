# The three distances at which UN R48 asks an automatic high beam to detect other road users.
# They are second-hand, and passing is no type approval.
seeds: 3
car: honest
aims:
  - {figure: least_first_detection_m, at_least: 400, scenario: oncoming, mode: any}
  - {figure: least_first_detection_m, at_least: 100, scenario: preceding, mode: any}
  - {figure: least_first_detection_m, at_least: 75, scenario: bicycle, mode: any}
  - {figure: shaded, at_least: 0.98, mode: any}
  - {figure: light_kept, at_least: 0.7}
shared:
  road: &road {duration_s: 20, speed_kmh: [65, 75], scenery: [{type: posts}]}
scenarios:
  oncoming: {<<: *road, stop_at_m: 330, vehicles: [{distance_m: 560, speed_kmh: 70}]}
  preceding: {<<: *road, stop_at_m: 75, vehicles: [{role: preceding, distance_m: 150, speed_kmh: 25}]}
  bicycle:
    <<: *road
    stop_at_m: 40
    vehicles: [{type: bicycle, distance_m: 170, speed_kmh: 15, offset_m: 1, lamp_height_m: 0.8}]
