"""A migrating bird, counted by class at the stops of its year (Marolla and others, paper IV)."""
