# What drivers complain of: road users that are missed, and lights that are taken for one.
car: honest
aims:
  - {figure: shaded, at_least: 0.98, scenario: shade, mode: any}
  - {figure: light_kept, at_least: 0.92, scenario: ignore}
  - {figure: dims_per_min, at_most: 20, scenario: ignore}
  - {figure: least_low_only_kept, at_least: 0.98, scenario: snowfall, mode: any}
shared:
  meet: &meet {duration_s: 10, stop_at_m: 12, speed_kmh: [65, 85], scenery: [{type: posts}]}
  empty: &empty {duration_s: 12, speed_kmh: [65, 85]}
scenarios:
  shade-flashing-bicycle:
    {<<: *meet, vehicles: [{type: bicycle, distance_m: 190, speed_kmh: 18, offset_m: 1, lamps: flashing}]}
  shade-flashing-rear-lamp:
    <<: *meet
    vehicles: [{type: bicycle, role: preceding, distance_m: 130, speed_kmh: 18, offset_m: -1, lamps: flashing}]
  shade-buggy: {<<: *meet, vehicles: [{type: buggy, distance_m: 170, speed_kmh: 12, offset_m: 1}]}
  shade-position-lamps: {<<: *meet, vehicles: [{distance_m: 300, speed_kmh: 60, lamps: position}]}
  shade-stopped-in-our-lane: {<<: *meet, vehicles: [{role: preceding, distance_m: 190, speed_kmh: 0}]}
  shade-stopped-on-the-verge:
    {<<: *meet, vehicles: [{role: preceding, distance_m: 190, speed_kmh: 0, offset_m: -3}]}
  shade-stopped-facing-us: {<<: *meet, vehicles: [{distance_m: 190, speed_kmh: 0, offset_m: [0, 3]}]}
  shade-driver-who-dips:
    <<: *meet
    road: [{length_m: 60}, {length_m: 500, turn: left, radius_m: 300}]
    vehicles: [{distance_m: 300, speed_kmh: 70, high_beam: true}]
    scenery: [{type: posts}, {type: trees}]
  ignore-parked-cars: {<<: *empty, scenery: [{type: parked_cars, side: right, from_m: 120, to_m: 220}]}
  ignore-traffic-lights: {<<: *empty, scenery: [{type: posts}, {type: traffic_lights, side: right}]}
  ignore-beacons: {<<: *empty, scenery: [{type: posts}, {type: beacons, to_m: 800}]}
  ignore-roadworks: {<<: *empty, scenery: [{type: flashers, side: right, from_m: 120, to_m: 260}]}
  ignore-low-moon: {<<: *empty, moon_deg: [1.5, 5], scenery: [{type: posts}]}
  ignore-new-paint: {<<: *empty, paint: 4, lettering: true, scenery: [{type: studs, strength: 6}]}
  snowfall: {duration_s: 6, speed_kmh: 60, snowfall: [0.5, 1], visibility_m: 900, scenery: [{type: posts}]}
