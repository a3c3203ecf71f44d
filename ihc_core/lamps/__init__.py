"""Other makers' lamps: zones, lamp maps, and the frames that those describe."""
