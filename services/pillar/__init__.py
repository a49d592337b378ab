"""The process that publishes NYSE's Integrated Feed."""
