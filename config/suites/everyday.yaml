seeds: 2
car: honest
aims: [{figure: light_kept, at_least: 0.7}]
scenarios:
  village:
    duration_s: 14
    speed_kmh: 50
    vehicles: [{role: oncoming, distance_m: 300, speed_kmh: 45}]
    scenery: [{type: streetlights, side: right, from_m: 50, to_m: 500}, {type: houses, from_m: 50, to_m: 500}]
  dim-village:
    duration_s: 14
    speed_kmh: 50
    scenery:
      - {type: streetlights, side: left, from_m: 30, to_m: 500, spacing_m: 80, height_m: 6, strength: 0.25}
      - {type: houses, side: right, from_m: 30, to_m: 500, spacing_m: 45, strength: 0.5}
  roundabout:
    duration_s: 14
    speed_kmh: 35
    road:
      - {length_m: 40}
      - {length_m: 15, turn: right, radius_m: 25}
      - {length_m: 30, turn: left, radius_m: 22}
      - {length_m: 17, turn: right, radius_m: 22}
    vehicles: [{role: preceding, distance_m: 28, speed_kmh: 35, brakes: true}]
    scenery: [{type: chevrons}, {type: posts}]
  overtaken:
    duration_s: 11
    speed_kmh: 80
    traffic: [right, left]
    vehicles: [{role: overtaking, distance_m: -25, speed_kmh: [110, 125], lamps: [any, flickering]}]
    scenery: [{type: posts}]
  junction:
    duration_s: 12
    speed_kmh: 60
    vehicles:
      - {role: crossing, distance_m: 150, speed_kmh: 35, crosses_at_s: 4}
      - {role: oncoming, distance_m: 260, speed_kmh: 50, lamps: one_failed}
    scenery: [{type: posts}, {type: signs, side: right, from_m: 60}, {type: trees, to_m: 135, offset_m: 10}]
  truck-behind-barrier:
    duration_s: 11
    speed_kmh: 100
    vehicles: [{type: truck, role: oncoming, distance_m: 400, speed_kmh: 80, offset_m: 5}]
    scenery: [{type: barrier, side: left, offset_m: 4.3, height_m: 1.35}, {type: posts, side: right}]
  behind-trees:
    duration_s: 13
    speed_kmh: 70
    road: [{length_m: 40}, {length_m: 500, turn: left, radius_m: [300, 400]}]
    vehicles: [{role: oncoming, distance_m: 380, speed_kmh: 70}]
    scenery: [{type: posts}, {type: trees, side: left, offset_m: 7, spacing_m: [40, 60], from_m: 60}]
  fog:
    duration_s: 9
    speed_kmh: 50
    visibility_m: [70, 160]
    vehicles: [{role: oncoming, distance_m: 230, speed_kmh: 50}]
    scenery: [{type: posts}]
  wet-road:
    duration_s: 10
    speed_kmh: 80
    wet: true
    vehicles: [{role: oncoming, distance_m: 300, speed_kmh: 80}]
    scenery: [{type: posts}]
  hilly-following:
    duration_s: 28
    speed_kmh: 70
    road:
      - {length_m: 120, grade_percent: 8}
      - {length_m: 260, grade_percent: -8}
      - {length_m: 240, grade_percent: 6}
    vehicles: [{role: preceding, distance_m: [55, 90], speed_kmh: [68, 76]}]
    scenery: [{type: posts}]
