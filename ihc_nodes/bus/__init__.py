"""The process of `headlamp` that owns the CAN bus. It holds no DDS, so DDS can never delay a frame."""
