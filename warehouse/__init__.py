"""Readers for outside formats, and the DuckDB schema, migrations and queries."""
