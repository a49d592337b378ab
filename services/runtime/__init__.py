"""What every process shares: the loop around its actor, its storage, logs and metrics."""
