"""Apart from the HTTP client, so that catching the error costs no import."""


class DownloadError(Exception):
    """A portal gave no usable files. The message is for the user and never holds a key."""


class PortalDownError(DownloadError):
    """Trouble that may pass, and that lasted through every attempt at a request."""
