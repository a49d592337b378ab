"""What every gateway needs: a place in `status`, and orders that reach the exchange once."""
