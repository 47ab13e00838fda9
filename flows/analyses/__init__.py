"""One module for each `tundracast analyse` subcommand."""
