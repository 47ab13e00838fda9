"""Whether a management action worked, and how much of a population a cull took."""
