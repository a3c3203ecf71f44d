# An example of the intensities form, for the layout of the same name. The lamp is imagined: 24
# segments a side, in four multiplexed pages of six, each with a counter and a CRC-8.
dbc: segments24.dbc
form: intensities
messages:
  SegmentsLeft: &protected
    counter: Counter
    checksum: {signal: Crc, profile: crc8, polynomial: 0x1D, start: 0xFF, final_xor: 0xFF}
  SegmentsRight: *protected
# In the layout's order, from right to left. This lamp numbers its segments from the left.
leds:
  left: SegmentsLeft.Segment{24..1}
  right: SegmentsRight.Segment{24..1}
