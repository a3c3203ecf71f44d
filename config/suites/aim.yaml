# Errors that the controller is not told. The long drives meet a car at once, and another after 30 s.
car: honest
aims: [{figure: light_kept, at_least: 0.65}]
shared:
  camera: &camera {width: 752, height: 424, field_of_view_deg: 46, fps: 20}
  drive: &drive
    duration_s: 37
    speed_kmh: 90
    min_low_beam_kept: 0.97
    lamps:
      left_yaw_deg: [-0.3, 0.3]
      left_pitch_deg: [-0.3, 0.3]
      right_yaw_deg: [-0.3, 0.3]
      right_pitch_deg: [-0.3, 0.3]
    vehicles: [{distance_m: [180, 320], speed_kmh: 90, count: 2, spacing_m: 1000}, {distance_m: 1830, speed_kmh: 90}]
    scenery: [{type: posts}, {type: signs, side: right}]
  short: &short
    <<: *drive
    duration_s: 7
scenarios:
  left-and-up: {<<: *drive, camera: {<<: *camera, yaw_deg: 2, pitch_deg: -2}}
  right-and-down: {<<: *drive, camera: {<<: *camera, yaw_deg: -2, pitch_deg: 2}}
  winding:
    <<: *drive
    camera: {family: [hdr, phone, camcorder], width: 640, yaw_deg: [-2, 2], pitch_deg: [-2, 2], roll_deg: [-1, 1]}
    road:
      - {length_m: 200}
      - {length_m: 200, turn: [left, right], radius_m: [400, 700]}
      - {length_m: 150}
      - {length_m: 150, turn: [left, right], radius_m: [500, 900]}
  slipped-bracket:
    <<: *drive
    camera: {<<: *camera, yaw_deg: [0.7, 1], pitch_deg: [-1, -0.7], errors_from_s: 10}
  half-a-degree: {<<: *short, camera: {<<: *camera, yaw_deg: -0.5, pitch_deg: 1}}
  loaded-boot: {<<: *short, load_deg: 0.3, lamps: {}, camera: *camera}
  wrong-lens: {<<: *short, camera: {<<: *camera, focal_error: [-0.05, 0.05], roll_deg: [-1.5, 1.5], yaw_deg: 1}}
  late-frames: {<<: *short, camera: {<<: *camera, delay_s: 0.08, pitch_deg: -1}}
  stale-frames: {<<: *short, camera: {<<: *camera, delay_s: 0.3}}
  following:
    <<: *short
    camera: {<<: *camera, yaw_deg: [-2, 2], pitch_deg: [-2, 2]}
    vehicles: [{role: preceding, distance_m: 120, speed_kmh: 50}]
  convoy:
    <<: *short
    duration_s: 11
    speed_kmh: 70
    camera: {<<: *camera, yaw_deg: [-1, 1], pitch_deg: [-1, 1]}
    road: [{length_m: 60}, {length_m: 700, turn: right, radius_m: 400}]
    vehicles:
      - {type: truck, distance_m: 250, speed_kmh: 70}
      - {distance_m: 290, speed_kmh: 70, count: 3, type: [car, motorbike]}
      - {role: preceding, distance_m: 70, speed_kmh: 70}
  crest:
    <<: *short
    duration_s: 9
    speed_kmh: 70
    min_low_beam_kept: 0
    camera: {<<: *camera, yaw_deg: [-2, 2], pitch_deg: [-2, 2]}
    road: [{length_m: 40, grade_percent: 2.5}, {length_m: 300, grade_percent: -2.5}]
    vehicles: [{distance_m: 330, speed_kmh: 70}]
