"""Owns the CAN bus, and is the last safety gate."""
