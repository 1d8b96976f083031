"""`steady`: every steady state, and whether it is stable."""
