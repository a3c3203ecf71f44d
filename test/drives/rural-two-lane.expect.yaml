recording: $IHC_DATA/clips/rural-two-lane.mp4
set: {headlamp.speed_kmh: 90}
labels: ../labels/rural-two-lane.txt
expect:
  - {figure: shaded, at_least: 0.98}
  - {figure: kept, at_least: 0.52}
  - {figure: found, at_least: 0.87}
  - {figure: identities, at_most: 3}
