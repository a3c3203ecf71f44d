"""The papers' trackers. With the default settings, nothing in here runs."""
