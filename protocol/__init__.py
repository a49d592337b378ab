"""Commands, events, prices and sockets. Private: import from `arca`."""
