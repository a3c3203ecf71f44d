"""The papers' policies. With the default settings, nothing in here runs."""
