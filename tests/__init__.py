"""A package, so that the studies can use the references that the tests keep."""
