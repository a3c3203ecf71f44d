"""Finds bright spots in a frame and describes them for the classifier."""
