"""Ptarmigan and other birds counted by distance sampling, on lines or at points."""
