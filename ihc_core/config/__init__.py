"""Parameters, and the files that users type."""
