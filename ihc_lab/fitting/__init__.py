"""Fits the product to a car: its mounting, and its parameters."""
