"""Populations that are only counted, with a known effort, on irregular dates."""
