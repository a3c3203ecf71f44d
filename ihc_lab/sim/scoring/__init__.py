"""The truth of a drive, the reference controllers, and the scores."""
