"""Recorded market data through the exchange, with or without orders of your own."""
