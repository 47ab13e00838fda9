"""The commands, grouped by what the user is doing."""
