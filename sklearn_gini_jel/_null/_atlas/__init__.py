"""A fixed grid of designs, whose laws are blended to stand for any column's."""
