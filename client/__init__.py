"""The client library. Private: import from `arca`."""
