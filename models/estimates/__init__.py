"""Populations that are known by an estimate a year: a density, an index or a total."""
