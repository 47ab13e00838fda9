"""The pages for a browser. Like the command line, they only call the public API."""
