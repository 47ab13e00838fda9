"""Compiled loops that give the vole model's density faster. They define no model."""
