"""The law of W under independence."""
