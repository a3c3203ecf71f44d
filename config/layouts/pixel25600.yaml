# 320 by 80 pixels per lamp, above a separate low beam. The angles are an assumption.
forward_m: 1.8
side_m: 0.7
height_m: 0.7
pixels: {columns: 320, rows: 80, azimuth_deg: [-20, 20], elevation_deg: [-0.57, 6.0]}
# No CAN bus carries that many pixels, so each lamp gets zones and draws them itself.
lamp_map: ihc_zones
