"""The fitting and export of every model."""
