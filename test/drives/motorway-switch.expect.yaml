# There is traffic ahead throughout.
recording: $IHC_DATA/clips/motorway-night.mp4
set: {headlamp.speed_kmh: 100, beam_planner.mode: switch}
expect:
  - {beam: low}
