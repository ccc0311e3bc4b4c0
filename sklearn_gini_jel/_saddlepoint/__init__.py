"""The test that needs no simulation. docs/saddlepoint.md gives its formulas."""
