"""States once, from the user's arguments, which tests a column must pass."""
