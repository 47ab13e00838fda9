"""Judges of whether records are what they seem. They alter nothing, and sample nothing."""
