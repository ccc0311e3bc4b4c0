"""From centred scores to the statistic W and its p-value."""
