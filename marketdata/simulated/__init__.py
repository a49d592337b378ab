"""The rest of the market: other venues, and traders on our book. It reads no clock."""
