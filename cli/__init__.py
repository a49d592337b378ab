"""The command lines. Private: import from `arca`."""
