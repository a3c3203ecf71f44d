"""The last safety gate, and the frames that leave it."""
