"""Single pictures of busy streets and motorways, for training only.

The closed-loop simulator draws little but the lights of a country road. A classifier that has seen
nothing else takes shop signs and reflections for lamps, and does not know a car from close by.
"""
