# The short suite on which `ihc adapt` holds a new model against the old: one of each kind of lamp.
car: honest
shared:
  meet: &meet {duration_s: 6, stop_at_m: 14, speed_kmh: [75, 85], scenery: [{type: posts}]}
scenarios:
  car: {<<: *meet, vehicles: [{distance_m: 240, speed_kmh: 80}]}
  motorbike: {<<: *meet, vehicles: [{type: motorbike, distance_m: 240, speed_kmh: 80}]}
  bicycle: {<<: *meet, vehicles: [{type: bicycle, distance_m: 130, speed_kmh: 18, offset_m: 1}]}
  position-lamps: {<<: *meet, vehicles: [{distance_m: 200, speed_kmh: 60, lamps: position}]}
  tail-lamps: {<<: *meet, vehicles: [{role: preceding, distance_m: 110, speed_kmh: 20}]}
