"""The other side of the test: classes, or the scores of an ordered target."""
