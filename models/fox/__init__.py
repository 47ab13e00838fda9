"""Red foxes: the integrated population model, culling on an estate, and competition."""
