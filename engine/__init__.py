"""The matching rules, free of clocks and I/O. Private: import from `arca`."""
