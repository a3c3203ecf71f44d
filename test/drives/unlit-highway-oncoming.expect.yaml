recording: $IHC_DATA/clips/openlka/unlit-highway-oncoming.mp4
set: {headlamp.speed_kmh: 90}
labels: ../labels/unlit-highway-oncoming.txt
expect:
  - {figure: shaded, at_least: 0.98}
  - {figure: kept, at_least: 0.83}
  - {figure: found, at_least: 0.5}
  - {figure: identities, at_most: 3}
