"""The `dlsq` command: one file for each subcommand."""
