"""Great Expectations suites that every delivery must pass."""
