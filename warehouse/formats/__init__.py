"""From a table to record kinds: column mapping, aliases, units and what is left out."""
