"""Readers of files. Private: import from `arca`."""
