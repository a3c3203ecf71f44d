"""Decides the beam: a high/low switch, a cut-off angle or an LED mask, always with reasons."""
