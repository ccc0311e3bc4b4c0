"""Classes as the target."""
