"""Commands, events and prices. Private: import from `arca`."""
