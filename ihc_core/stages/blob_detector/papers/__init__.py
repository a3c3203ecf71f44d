"""The papers' extractors and descriptors. With the default settings, nothing in here runs."""
