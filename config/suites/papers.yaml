# Each paper's experiment, with its preset and on its camera. `set` is what is fitted to that camera.
seeds: 4
against_no_reflections: true
car: honest
aims: [{figure: light_kept, at_least: 0.5, mode: any, scenario: lopez-posts}]
shared:
  road: &road {speed_kmh: [75, 95], scenery: [{type: posts}]}
  posts: &posts
    <<: *road
    duration_s: 16
    road: [{length_m: 250}, {length_m: 400, turn: [left, right], radius_m: [400, 900]}]
  glimpse: &glimpse {<<: *road, duration_s: 0.7, filmed_with: high}
  approach: &approach
    duration_s: 16
    stop_at_m: 60
    speed_kmh: [60, 75]
    visibility_m: [3000, 10000]
    vehicles: [{role: oncoming, distance_m: [400, 440], speed_kmh: [55, 75], high_beam: [false, true]}]
papers:
  lopez:
    set: {blob_detector.threshold: 0.3}
    pictures: 600
    scenarios:
      headlamp-near: {<<: *glimpse, vehicles: [{distance_m: [70, 140]}]}
      headlamp-middle: {<<: *glimpse, vehicles: [{distance_m: [140, 220]}]}
      headlamp-far: {<<: *glimpse, vehicles: [{distance_m: [220, 300]}]}
      taillamp-300: {<<: *glimpse, vehicles: [{role: preceding, distance_m: [300, 330]}]}
      taillamp-350: {<<: *glimpse, vehicles: [{role: preceding, distance_m: [330, 370]}]}
      taillamp-400: {<<: *glimpse, vehicles: [{role: preceding, distance_m: [370, 400]}]}
      posts: *posts
  li:
    set: {blob_detector.threshold: 0.3, blob_detector.core_threshold: 0.35}
    pictures: 500
    scenarios:
      posts: *posts
  rebut:
    set: {blob_detector.threshold: 0.35}
    pictures: 500
    scenarios:
      oncoming: {<<: *road, duration_s: 9, stop_at_m: 540, vehicles: [{distance_m: 800, speed_kmh: 90}]}
      preceding:
        <<: *road
        duration_s: 9
        stop_at_m: 370
        vehicles: [{role: preceding, distance_m: 500, speed_kmh: 10}]
      posts: *posts
  ewecker:
    set: {blob_detector.sensitivity: 0.1, blob_detector.window_px: 11, blob_detector.gap_px: 2}
    pictures: 400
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
      posts: *posts
