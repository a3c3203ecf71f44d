recording: $IHC_DATA/clips/openlka/lit-gantry.mp4
set: {headlamp.speed_kmh: 100}
expect:
  - {beam: low}
