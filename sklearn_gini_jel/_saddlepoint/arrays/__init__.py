"""Sums, ranks, tables and least squares, for many columns at once."""
