"""Units, and the dimensions that are followed through formulas."""
