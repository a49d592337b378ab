"""What can happen to an order in the book: it takes, trades, routes, rests or is cancelled."""
