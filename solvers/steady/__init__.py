"""Steady states: the search for all of them, and their stability."""
