# Our own zone frames, for pixel lamps: six zones for each lamp, in that lamp's own angles. A slot
# whose signals are all zero is empty.
dbc: ihc_zones.dbc
form: zones
azimuth_positive: left
elevation_positive: up
messages:
  IHC_ZonesLeft: {cycle_s: 0.06, counter: Counter, checksum: {signal: Checksum, profile: 11, data_id: 0x340}}
  IHC_ZonesRight: {cycle_s: 0.06, counter: Counter, checksum: {signal: Checksum, profile: 11, data_id: 0x341}}
  IHC_ZonesBeam: {cycle_s: 0.02, counter: Counter, checksum: {signal: Checksum, profile: 11, data_id: 0x342}}
beam: {signal: IHC_ZonesBeam.Beam, values: {low: low, adaptive: adaptive, high: high}}
slots:
  - n: 1..6
    lamp: left
    right: IHC_ZonesLeft.Right{n}
    left: IHC_ZonesLeft.Left{n}
    bottom: IHC_ZonesLeft.Bottom{n}
    top: IHC_ZonesLeft.Top{n}
    duty: IHC_ZonesLeft.Duty{n}
  - n: 1..6
    lamp: right
    right: IHC_ZonesRight.Right{n}
    left: IHC_ZonesRight.Left{n}
    bottom: IHC_ZonesRight.Bottom{n}
    top: IHC_ZonesRight.Top{n}
    duty: IHC_ZonesRight.Duty{n}
