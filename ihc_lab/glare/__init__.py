"""The glare test of FMVSS 108, for simulated runs and for a real track, and its report."""
