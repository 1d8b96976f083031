"""Formulas as trees: parsing, evaluation, derivatives, and where they jump or turn."""
