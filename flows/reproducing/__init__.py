"""Refitting an issued forecast from what was kept, to see that it comes out the same."""
