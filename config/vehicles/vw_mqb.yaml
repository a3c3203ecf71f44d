# For opendbc's VW MQB DBC, which older copies call vw_mqb_2010.dbc. Not checked on a car.
dbc: vw_mqb.dbc
# A quality bit of 1 marks a substitute, initial or faulty value.
speed:
  {message: ESP_21, signal: ESP_v_Signal, unit: km/h,
   quality: {signal: ESP_QBit_v_Signal, equals: 0}}
steering:
  {message: LWI_01, signal: LWI_Lenkradwinkel, sign: LWI_VZ_Lenkradwinkel, unit: deg,
   quality: {signal: LWI_QBit_Lenkradwinkel, equals: 0}}
yaw_rate:
  {message: ESP_02, signal: ESP_Gierrate, sign: ESP_VZ_Gierrate, unit: deg/s,
   quality: {signal: ESP_QBit_Gierrate, equals: 0}}
reverse: {message: Gateway_72, signal: BCM1_Rueckfahrlicht_Schalter, equals: 1}
# This is the lever. BCM1_Fernlicht_Anf is the body controller's request, whoever caused it.
stalk:
  - {position: high, message: Gateway_72, signal: BH_Fernlicht, equals: 1}
