"""From the records behind a forecast to the doubts that go out with it."""
