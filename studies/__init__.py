"""The studies: each takes a checked case to a result."""
