"""Values that change in time: formulas, steps, points and logged files."""
