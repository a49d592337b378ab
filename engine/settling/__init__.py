"""What follows every input: re-pricing, the trades that this allows, and the new quote."""
