"""The papers' ways to tell the lighting. With the default settings, nothing in here runs."""
