recording: $IHC_DATA/clips/openlka/lit-suburb.mp4
set: {headlamp.speed_kmh: 100}
expect:
  - {beam: low}
