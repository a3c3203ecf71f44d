"""The measures behind every published figure."""
