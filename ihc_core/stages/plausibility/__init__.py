"""Confirms lights over time, and gives them identities."""
