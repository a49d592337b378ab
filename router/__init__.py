"""Connections, who may do what, and symbol to shard. Private: import from `arca`."""
