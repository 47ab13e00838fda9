"""tundracast.toml: reading it, and explaining its mistakes."""
