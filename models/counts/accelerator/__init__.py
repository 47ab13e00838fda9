"""The filter of filtering.py as Numba loops, with its gradient. Read that file first."""
