"""`ranking="stepwise"`: forward selection on vectors of ranks."""
