"""From files that no settings describe yet to a source and a population in tundracast.toml."""
