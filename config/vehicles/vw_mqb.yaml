# For opendbc's VW MQB DBC. Not checked on a car.
dbc: vw_mqb_2010.dbc
speed: {message: ESP_21, signal: ESP_v_Signal, unit: km/h}
steering: {message: LWI_01, signal: LWI_Lenkradwinkel, sign: LWI_VZ_Lenkradwinkel, unit: deg}
yaw_rate: {message: ESP_02, signal: ESP_Gierrate, sign: ESP_VZ_Gierrate, unit: deg/s}
stalk:
  - {position: high, message: Licht_Anf_01, signal: BCM1_Fernlicht_Anf, equals: 1}
