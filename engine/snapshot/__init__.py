"""The stored form of a market."""
