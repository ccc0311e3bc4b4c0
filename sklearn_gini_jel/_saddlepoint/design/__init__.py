"""What follows from the rows alone: roles, units and the design factor."""
