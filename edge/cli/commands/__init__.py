"""One module for each `limbload` subcommand."""
