"""The trainers of the default models."""
