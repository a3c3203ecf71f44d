# A country road: a car to follow, one that comes out of a wooded bend, and a truck.
duration_s: 18
speed_kmh: 80
visibility_m: 6000
car: honest
camera: {width: 752, height: 424, field_of_view_deg: 46, fps: 20, sensor: colour}
road:
  - {length_m: 140}
  - {length_m: 170, turn: left, radius_m: 320}
vehicles:
  - {role: oncoming, distance_m: 400, speed_kmh: 70, high_beam: true}
  - {role: oncoming, type: truck, distance_m: 680, speed_kmh: 65}
  - {role: overtaking, distance_m: -105, speed_kmh: 115}
scenery:
  - {type: posts}
  - {type: signs, side: right}
  - {type: guardrail, side: right, from_m: 120, to_m: 330}
  - {type: trees, to_m: 300}
