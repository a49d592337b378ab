"""Streaming readers of recorded market data: LOBSTER, Nasdaq ITCH, TAQ and Databento."""
