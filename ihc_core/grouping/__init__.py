"""Groups lights into vehicles: in the default tracker, and in `distance` for every other source."""
