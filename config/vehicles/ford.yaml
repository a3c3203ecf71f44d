# For opendbc's Ford powertrain DBC. Not checked on a car.
dbc: ford_lincoln_base_pt.dbc
# A quality factor of 3 is OK.
speed:
  {message: BrakeSysFeatures, signal: Veh_V_ActlBrk, unit: km/h,
   quality: {signal: VehVActlBrk_D_Qf, equals: 3}}
steering:
  {message: SteeringPinion_Data, signal: StePinComp_An_Est, unit: deg,
   quality: {signal: StePinCompAnEst_D_Qf, equals: 3}}
yaw_rate:
  {message: Yaw_Data_FD1, signal: VehYaw_W_Actl, unit: rad/s,
   quality: {signal: VehYawWActl_D_Qf, equals: 3}}
reverse: {message: EngVehicleSpThrottle2, signal: GearRvrse_D_Actl, equals: [2, 3]}
stalk:
  - {position: flash, message: Steering_Data_FD1, signal: HeadLghtHiFlash_D_Stat, equals: 1}
  - {position: high, message: Steering_Data_FD1, signal: HeadLghtHiFlash_D_Stat, equals: 2}
  - {position: low, message: Steering_Data_FD1, signal: HeadLghtHiCtrl_D_RqAhb, equals: Man_LoBeam}
# This frame belongs to the car's own camera, which must be off the bus. Its other signals go out
# at their start values. The request knows no shadows, so only a plain high beam asks for high.
outputs:
  - message: IPMA_Data
    signal: AhbHiBeam_D_Rq
    values: {low: LowBeamRecommended, adaptive: LowBeamRecommended, high: HighBeamRecommended}
