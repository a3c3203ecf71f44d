recording: $IHC_DATA/clips/openlka/unlit-stop-sign.mp4
set: {headlamp.speed_kmh: 90}
labels: ../labels/unlit-stop-sign.txt
expect:
  - {figure: kept, at_least: 0.81}
