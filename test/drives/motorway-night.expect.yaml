recording: $IHC_DATA/clips/motorway-night.mp4
set: {headlamp.speed_kmh: 90}
labels: ../labels/motorway-night.txt
expect:
  - {figure: shaded, at_least: 1}
  - {figure: kept, at_least: 0.32}
  - {figure: pumps_per_min, at_most: 5}
  - {figure: found, at_least: 0.78}
  - {figure: identities, at_most: 2}
  - {from_s: 3, beam: adaptive, share: 0.8}
  - {shaded: [320, 190], share: 0.95}
