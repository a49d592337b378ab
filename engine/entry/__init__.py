"""How a request gets in: validation, admission, arrival, and later instructions."""
