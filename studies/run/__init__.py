"""`run`: the transient."""
