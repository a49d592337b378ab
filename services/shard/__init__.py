"""A shard: some symbols' books, as a function of one journalled stream."""
