"""Simulates the permutation law of one design. It does not choose the design."""
