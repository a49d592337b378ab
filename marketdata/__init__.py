"""LULD, the public feed and readers of recorded data. Private: import from `arca`."""
