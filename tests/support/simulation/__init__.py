"""The whole deployment in one process, on a made-up clock, with seeded faults."""
