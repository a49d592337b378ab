"""The processes, and what they run on. Private: import from `arca`."""
