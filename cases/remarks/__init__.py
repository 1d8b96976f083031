"""Notes on what was assumed in reading a case, and warnings of likely slips in it."""
