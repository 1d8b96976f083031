"""Travelling waves, as steady states in the frame that moves with them."""
