"""The relative sizes below which a number is only what rounding has left."""

LAST_DIGITS = 1e-14  # after some dozens of operations
ROUND_OFF = 1e-12  # after a linear solve
CANCELLED = 1e-10  # after a long sum of terms that nearly cancel
