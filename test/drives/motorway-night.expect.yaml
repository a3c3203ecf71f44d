recording: $IHC_DATA/clips/motorway-night.mp4
set: {headlamp.speed_kmh: 90}
labels: ../labels/motorway-night.txt
expect:
  - {figure: shaded, at_least: 0.98}
  - {figure: kept, at_least: 0.6}
  - {figure: found, at_least: 0.78}
  - {figure: identities, at_most: 3}
  - {from_s: 3, beam: adaptive, share: 0.8}
  - {shaded: [320, 190], share: 0.95}
