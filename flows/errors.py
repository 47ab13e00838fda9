"""Failures that are the flows' own. Their messages are written for the user."""


class UsageError(Exception):
    """A wrong call, such as an unknown population. The message gives the fix."""


class SettingsError(UsageError):
    """A mistake in tundracast.toml. The message gives the key and the fix."""


class FitError(Exception):
    """A fit did not pass the convergence gate, or a stored one cannot be used."""
