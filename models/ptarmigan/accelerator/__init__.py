"""A compiled loop that gives the likelihood faster. It defines no model."""
