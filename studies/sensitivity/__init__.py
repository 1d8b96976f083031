"""Sensitivities: the derivatives of the quantities of `run`, `steady` and `wave` by parameters."""
