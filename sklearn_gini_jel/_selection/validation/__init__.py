"""Chooses the number of columns by cross-validation."""
