"""Replays, what-if runs, reports and explanations. Private: import from `arca`."""
