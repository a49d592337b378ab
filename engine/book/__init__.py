"""The state of one symbol: its orders, their ranking, and the away quotes."""
