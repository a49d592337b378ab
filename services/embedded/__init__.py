"""`arca.Exchange`: a shard, the controller and market data in the caller's process."""
