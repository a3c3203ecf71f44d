"""Turns any picture source into the working frame and what is known about its scene."""
