"""The `ihc` command, one module per subcommand."""
