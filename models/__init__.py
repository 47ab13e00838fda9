"""Population models: frames in, draws out."""
