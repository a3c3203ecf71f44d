recording: $IHC_DATA/clips/openlka/unlit-highway-truck.mp4
set: {headlamp.speed_kmh: 90}
labels: ../labels/unlit-highway-truck.txt
expect:
  - {figure: shaded, at_least: 0.98}
  - {figure: kept, at_least: 0.64}
  - {figure: found, at_least: 0.75}
  - {figure: identities, at_most: 3}
