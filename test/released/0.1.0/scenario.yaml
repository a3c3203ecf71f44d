duration_s: 0.3
speed_kmh: [70, 90]
camera: {width: 320, height: 180, field_of_view_deg: 30, sensor: mono, pitch_deg: 0.2}
road: [{length_m: 150, grade_percent: 1}, {length_m: 400, turn: left, radius_m: [250, 400]}]
vehicles: [{type: car, role: oncoming, distance_m: [70, 80], lamps: halogen}]
scenery: [{type: posts}, {type: signs, side: right}, {type: trees, side: left, from_m: 100}]
stalk: [{at_s: 0, position: auto}]
