"""One module for each `limbload-train` subcommand."""
