"""The papers' ways to range and to smooth. With the default settings, nothing in here runs."""
