"""Fox density on an estate, from a culling diary (Porteus and others 2019)."""
