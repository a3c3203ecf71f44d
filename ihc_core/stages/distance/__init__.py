"""Builds vehicles from confirmed lights, and estimates where they are."""
