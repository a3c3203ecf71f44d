duration_s: 0.4
speed_kmh: [70, 90]
variety: true
camera: {family: plain_colour, width: 320, field_of_view_deg: 30, fps: 30, sensor: mono, pitch_deg: 0.2}
lamps: {left_yaw_deg: 0.1}
road: [{length_m: 150, grade_percent: 1}, {length_m: 400, turn: left, radius_m: [250, 400]}]
vehicles: [{type: car, role: oncoming, distance_m: [70, 80], lamps: halogen, count: 2}]
scenery: [{type: posts}, {type: studs}, {type: stop_signs, side: right}, {type: farm_lamps}]
stalk: [{at_s: 0, position: auto}]
