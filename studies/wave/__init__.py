"""`wave`: the travelling wave of a bed."""
