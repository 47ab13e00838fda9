"""The two ways in which storing data fails. Their messages are written for the user."""


class DataError(Exception):
    """A file was refused. The message names the file, the row and the cause."""


class WarehouseError(Exception):
    """The warehouse is locked, too new, damaged or out of space, or a query is not allowed."""
