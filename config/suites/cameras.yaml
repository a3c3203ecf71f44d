# Everyday encounters and an empty road, on every family of cameras.
families: all
car: honest
aims:
  - {figure: shaded, at_least: 0.98, mode: any, filmed_with: any}
  - {figure: found, at_least: 0.95, mode: any}
  - {figure: identities, at_most: 2, mode: any}
  - {figure: light_kept, at_least: 0.78}
shared:
  road: &road
    variety: true
    speed_kmh: [75, 95]
    traffic: [right, right, left]
    scenery: [{type: posts}, {type: signs, side: right}]
scenarios:
  oncoming:
    <<: *road
    duration_s: 14
    stop_at_m: 10
    vehicles: [{distance_m: [520, 600], speed_kmh: [85, 105], lamps: [any, any, flickering]}]
  following:
    <<: *road
    duration_s: 6
    road: [{length_m: 150}, {length_m: 500, turn: [left, right], radius_m: [700, 1500]}]
    vehicles: [{type: [car, car, truck], role: preceding, distance_m: [100, 330], speed_kmh: [50, 70]}]
  queue:
    <<: *road
    duration_s: 7
    sky_cd_m2: [0, 0.2]
    road: [{length_m: 60}, {length_m: 700, turn: [left, right], radius_m: [400, 800]}]
    vehicles:
      - {type: truck, distance_m: [170, 200], speed_kmh: 70}
      - {distance_m: 240, speed_kmh: 70, count: 2, spacing_m: [30, 50]}
      - {role: preceding, distance_m: [50, 90], speed_kmh: 80}
  out-of-a-bend:
    <<: *road
    duration_s: 9
    stop_at_m: 10
    road: [{length_m: 90}, {length_m: 500, turn: [left, right], radius_m: [250, 450]}]
    vehicles: [{type: [car, motorbike], distance_m: [270, 300], speed_kmh: 70, high_beam: [false, true]}]
    scenery: [{type: posts}, {type: trees, offset_m: [8, 14]}]
  empty:
    <<: *road
    duration_s: 12
    road: [{length_m: 200}, {length_m: 400, turn: [left, right], radius_m: [400, 900]}]
    scenery:
      - {type: posts, side: right}
      - {type: [posts, red_posts], side: left}
      - {type: [signs, stop_signs], side: right}
      - {type: [farm_lamps, lit_signs], side: [left, right]}
