"""Compiled loops that give the ptarmigan models' densities faster. They define no model."""
