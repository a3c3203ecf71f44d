recording: $IHC_DATA/clips/street-lit.mp4
set: {headlamp.speed_kmh: 100}
expect:
  - {beam: low}
  - {from_s: 0.91, reason: lit_street}
