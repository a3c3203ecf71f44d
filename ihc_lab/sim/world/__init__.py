"""The road, what stands beside it, and who drives on it."""
