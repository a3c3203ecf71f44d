"""A closed-loop night road: the world, its photometry, a camera, and the scores."""
