"""Rule 7.35P: who takes part in an auction, its price, its imbalance, and its allocation."""
