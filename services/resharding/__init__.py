"""Moves a stopped exchange to another number of shards."""
