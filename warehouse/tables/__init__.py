"""The table reader that every source shares: bytes to cells, and cells to values."""
