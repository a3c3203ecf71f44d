# For `ihc calibrate --lamps --sim wall`: a standing car whose lamps are both aimed wrongly.
duration_s: 300
speed_kmh: 0
pitch_deg: 0
wall_m: 8
camera: {width: 640, height: 360, field_of_view_deg: 55, fps: 20}
lamps: {left_yaw_deg: 2, left_pitch_deg: -0.4, right_yaw_deg: -1.2, right_pitch_deg: 0.3}
