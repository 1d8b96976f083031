"""Converts between fields and what they store, where the two are not proportional."""

import numpy as np

from catwave.meshes.basis import Array
from catwave.models.pointwise.formulas import Formulas
from catwave.solvers.problem import Points

CONVERGED = 1e-9  # of a field's size. Newton's method squares this in the correction that is still applied.
MOST_ITERATIONS = 100  # enough for bisection alone


class NonlinearStorage:
    """Implements `Storage`. An algebraic field, whose `capacity` is zero, stands for itself."""

    def __init__(self, formulas: Formulas, scalars: Array, capacity: Array) -> None:
        self._formulas, self._scalars, self._algebraic = formulas, scalars, capacity == 0
        self._units = np.tile(1 / np.where(self._algebraic, 1, capacity), 3)

    def __call__(self, x: Array, values: Array) -> tuple[Array, Array, Array]:
        found = self._formulas(Points(values, x, self._scalars)) * self._units
        count = values.shape[-1]
        stored, slope, gradient = found[..., :count], found[..., count : 2 * count], found[..., 2 * count :]
        return stored + self._algebraic * values, slope + self._algebraic, gradient

    def inverse(self, x: Array, stored: Array, guess: Array) -> Array:
        """Newton's method at each point, which bisects where a step would leave, or not halve, the bracket."""
        values, low, high = guess, np.full(guess.shape, -np.inf), np.full(guess.shape, np.inf)
        axes = tuple(range(guess.ndim - 1))
        with np.errstate(all="ignore"):
            for _ in range(MOST_ITERATIONS):
                reached, slope, _ = self(x, values)
                low, high = np.where(reached < stored, values, low), np.where(reached > stored, values, high)
                better = values + (stored - reached) / slope
                # Steps across a narrow peak of the capacity would go to and fro for ever.
                astray = (better < low) | (better > high) | (np.abs(better - values) > (high - low) / 2)
                change, values = np.abs(better - values), np.where(astray, (low + high) / 2, better)
                if not (np.minimum(change, high - low) > CONVERGED * np.abs(values).max(axis=axes, initial=0)).any():
                    return values
        return np.full(guess.shape, np.nan)
