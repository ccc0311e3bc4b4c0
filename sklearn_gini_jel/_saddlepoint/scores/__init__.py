"""The scores of numeric columns, of categories and of the target."""
