"""NYSE Pillar's Integrated Feed: its messages, and captures of it, read and written."""
