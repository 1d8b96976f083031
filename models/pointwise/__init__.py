"""Formulas and their derivatives, evaluated point by point on arrays. No new formula needs the compiler."""
