"""From scores to the columns that are kept."""
