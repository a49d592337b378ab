"""One order's life in plain sentences, found by running its exchange's inputs again."""
