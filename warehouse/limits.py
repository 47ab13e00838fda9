"""Sizes past which a file is refused before it can exhaust the memory.

Fifty years of a national ptarmigan survey (7,500 km a year) would unpack to about 300 MB and
350,000 rows a table.
"""

FILE_BYTES = 250_000_000
UNPACKED_BYTES = 1_000_000_000
ARCHIVE_MEMBERS = 10_000
ROWS = 2_000_000
COLUMNS = 2_000
WORKBOOK_CELLS = 50_000_000
# A larger sheet must have at least one cell in a hundred filled.
EMPTY_WORKBOOK_CELLS = 1_000_000
