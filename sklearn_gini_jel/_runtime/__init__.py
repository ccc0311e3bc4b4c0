"""Compiling, interruption and messages."""
