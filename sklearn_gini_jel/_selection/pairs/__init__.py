"""`interactions=True`: finds the columns that matter only beside a partner."""
