"""Interval meshes and the piecewise polynomials on them: grading, motion, submeshes and conservative transfer."""
