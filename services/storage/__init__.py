"""What outlives a process: its journal, its snapshots, and the lock on their directory."""
