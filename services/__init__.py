"""Shard, controller, journal, FIX gateway and supervisor. Private: import from `arca`."""
