recording: run/run.mcap
start_s: 0.1
duration_s: 0.25
params: [presets/open.yaml]
set: {headlamp.speed_kmh: 80}
expect:
  - {from_s: 0.2, to_s: 0.3, shaded: [[121, 73], [121, 73]]}
  - {shaded: [135, 73], share: 0.9}
  - {beam: [low, adaptive]}
