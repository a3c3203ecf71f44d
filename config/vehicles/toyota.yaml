# For opendbc's Toyota powertrain DBC. Checked against a RAV4's recorded bus.
dbc: toyota_new_mc_pt_generated.dbc
speed: {message: SPEED, signal: SPEED, unit: km/h}
steering: {message: STEER_ANGLE_SENSOR, signal: [STEER_ANGLE, STEER_FRACTION], unit: deg}
yaw_rate: {message: KINEMATICS, signal: YAW_RATE, unit: deg/s}
reverse: {message: GEAR_PACKET, signal: GEAR, equals: R}
# AUTO_HIGH_BEAM switches the car's own assistant, so it is left alone. To make it our switch, add
#   - {position: "off", message: LIGHT_STALK, signal: AUTO_HIGH_BEAM, equals: 0}
stalk:
  - {position: high, message: LIGHT_STALK, signal: HIGH_BEAM, equals: 1}
  - {position: "off", message: LIGHT_STALK, signal: LOW_BEAM, equals: 0}
