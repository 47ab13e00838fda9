"""Judges of data, fits and forecasts."""
