"""What follows from the groups and strata alone: roles, units and design factors."""
