"""Desk tools. The `ihc` command is public; these modules are not."""
