"""Data sets, and the fitting and export of every model."""
