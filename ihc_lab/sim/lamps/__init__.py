"""Our own car: its bus, and the light that its lamps give."""
