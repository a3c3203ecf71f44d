format: 1
yaw_deg: 1.146
pitch_deg: -0.573
