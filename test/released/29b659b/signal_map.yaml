# The Car_ frames of resource/ihc.dbc, which the simulator sends and a gateway can.
dbc: ihc.dbc
speed: {message: Car_Motion, signal: Speed, unit: km/h}
steering: {message: Car_Motion, signal: SteeringAngle, unit: deg}
yaw_rate: {message: Car_Motion, signal: YawRate, unit: deg/s}
stalk:
  - {position: auto, message: Car_Stalk, signal: Stalk, equals: 0}
  - {position: high, message: Car_Stalk, signal: Stalk, equals: 2}
  - {position: flash, message: Car_Stalk, signal: Stalk, equals: 3}
  - {position: "off", message: Car_Stalk, signal: Stalk, equals: 4}
  - {position: low}
