"""Yearly forecasts for wildlife managers."""
