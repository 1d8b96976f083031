"""Pseudo-arclength continuation of steady states, with their folds and Hopf points."""
