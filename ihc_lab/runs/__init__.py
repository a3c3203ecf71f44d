"""Makes runs, one or a fleet, offline or live, and reads them back."""
