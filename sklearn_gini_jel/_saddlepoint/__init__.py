"""The test that needs no simulation. docs/saddlepoint.md gives its formulas.

Each stage handles many columns at once, and returns new arrays. Start at `_tester`.
docs/glossary.md defines the words subgroup, cell, tie and unit. A pool is the rows
that are ranked together.
"""
