"""Checks what users pass, and turns it into plain arrays."""
