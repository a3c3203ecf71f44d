"""The papers' ways to read a model. With the default settings, nothing in here runs."""
