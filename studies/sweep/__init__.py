"""`sweep`: a study repeated over a grid of parameters."""
