"""What each kind of order does: how it takes, where it rests, and how it is re-priced."""
