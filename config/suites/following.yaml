# Behind a car, for long enough that the camera's aim settles. It is made for `--mode cutoff`.
car: honest
aims:
  - {figure: least_settled_seeing_gain, at_least: 0.25, mode: cutoff}
  - {figure: shaded, at_least: 0.98, mode: any}
  - {figure: light_kept, at_least: 0.7}
shared:
  road: &road
    duration_s: 40
    speed_kmh: 90
    camera: {width: 752, height: 424, field_of_view_deg: 46, fps: 20}
    scenery: [{type: posts}]
scenarios:
  at-160-m: {<<: *road, vehicles: [{role: preceding, distance_m: 160, speed_kmh: 90}]}
  at-320-m: {<<: *road, vehicles: [{role: preceding, distance_m: 320, speed_kmh: 90}]}
