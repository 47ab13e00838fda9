"""The state of the stock, and what a bag would do to it."""
