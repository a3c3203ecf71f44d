recording: $IHC_DATA/clips/openlka/lit-sodium.mp4
set: {headlamp.speed_kmh: 100}
expect:
  - {beam: low}
