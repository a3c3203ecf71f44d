/ihc/camera:
  ros__parameters:
    calibration: ''
    field_of_view_deg: 60.0
    height_m: 1.3
    left_m: 0.0
    pitch_deg: 0.0
    yaw_deg: 0.0
    roll_deg: 0.0
    use_tf_static: true
    base_frame: ''
    count_stamp_age: true
    device_width_px: 0
    device_height_px: 0
    device_fps: 0.0
    device_format: ''
    device_exposure_ms: 0.0
    device_gain: -1
    device_controls: ''
    estimate_aim: true
    aim_sigma_deg: 1.0
    aim_file: ''
    context: auto
    context_model: context
    darken_s: 3.0
    brighten_s: 1.0
    max_width_px: 1280
    bit_depth: 0
/ihc/blob_detector:
  ros__parameters:
    extractor: peaks
    descriptor: context
    daylight_model: bodies
    low_light_model: bodies
    provider: cpu
    min_contrast: 12
    min_glow_contrast: 3
    max_spots: 400
    max_glows: 10
    threshold: 0.3
    core_threshold: 0.5
    min_area: 1.0e-05
    max_area: 0.02
    sensitivity: 0.4
    window_px: 19
    gap_px: 4
    min_deviation: 0.01
    bonnet_fraction: 0.0
    mask: ''
/ihc/classifier:
  ros__parameters:
    model: lights
    glow_model: glow
    min_confidence: 0.0
    thresholds: paper
    provider: cpu
/ihc/plausibility:
  ros__parameters:
    method: tracker
    hold_s: 1.3
    model: evidence
    backstop: true
    probe: true
    layout: matrix84
    neutral_score: 0.7
    neutral_far_score: 0.88
    neutral_reflection: 0.96
    confirm_evidence: 2.0
    doubt_s: 0.67
    confirm_confidence: 2.0
    confirm_s: 0.277
/ihc/distance:
  ros__parameters:
    method: fused
    smoothing: kalman
    box_point: centre
    lamp_gap_m: 1.35
    headlamp_height_m: 0.7
    taillamp_height_m: 0.85
    two_wheeler_height_m: 0.85
    headlamp_size_deg: 0.6
    taillamp_size_deg: 0.35
    max_pair_cost: 1.5
    pitch_sigma_deg: 0.35
    road_offset_m: 0.0
    road_yaw_deg: 0.0
/ihc/beam_planner:
  ros__parameters:
    mode: matrix
    policy: default
    provident: true
    layout: matrix84
    left_hand_traffic: false
    min_speed_kmh: 32.0
    speed_hysteresis_kmh: 5.0
    return_s: 0.4
    watch_s: 0.2
    dazzle_cost: 10.0
    hurry_in_bends: false
    divided_road: true
    lamp_aim_deg: 0.3
    latency_s: 0.12
    margin_deg: 0.3
    margin_m: 0.3
    distance_sigmas: 1.5
    cutoff_margin_deg: 0.2
    min_cutoff_deg: -4.6
    low_row_floor: 0.0
    dark_hold_s: 0.2
    ramp_s: 0.25
    streetlights: 3
    urban_speed_kmh: 62.0
    ambient_limit: 0.22
    fog_probability: 0.6
    town_spots: 15
    town_texture: 0.006
    bend_steering_deg: 20.0
    sign_duty: 0.6
    bend_swing: 0.3
    objects_topic: ''
    objects_hold_s: 0.6
    objects_forward_m: 0.0
    objects_origin_height_m: 0.0
/ihc/headlamp:
  ros__parameters:
    layout: matrix84
    lamp_map: ''
    lamp_dbc: ''
    bitrate: 500000
    can_fd: false
    data_bitrate: 2000000
    base_id: 800
    listen_only: false
    vehicle: ihc
    dbc: ''
    vehicle_bitrate: 500000
    vehicle_can_fd: false
    twist_topic: ''
    steering_topic: ''
    can_topic: ''
    steering_ratio: 15.0
    wheelbase_m: 2.8
