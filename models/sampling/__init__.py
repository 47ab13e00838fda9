"""Compiling PyMC models and sampling them with nutpie, cold or warm."""
