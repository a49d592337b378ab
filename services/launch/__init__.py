"""Starting the exchange's processes: their settings, their wiring, and their supervisor."""
