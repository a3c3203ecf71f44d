recording: $IHC_DATA/clips/rural-two-lane.mp4
set: {headlamp.speed_kmh: 90}
labels: ../labels/rural-two-lane.txt
expect:
  - {figure: shaded, at_least: 1}
  - {figure: kept, at_least: 0.42}
  - {figure: pumps_per_min, at_most: 4}
  - {figure: found, at_least: 0.87}
  - {figure: identities, at_most: 1.5}
