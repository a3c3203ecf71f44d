"""The trainers of the papers' models."""
