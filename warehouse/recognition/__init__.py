"""Tell from a table's headers and contents how to read it, and draft those settings."""
