"""From a table of cells to estimates, the statistic W and its interval."""
