"""The codes that instruments log in place of a reading."""

import numpy as np
from numpy.typing import NDArray

from catwave.cases.expressions.tree import Array

_OVERLOAD = 1e30  # SCPI instruments write 9.9E+37, and others the largest number of single precision
_NINES = [10.0**digits - last for digits in range(3, 10) for last in (1, 0.1, 0.01, 0.001)]
_CODES = np.array([*_NINES, 999.25, 8888, 88888, 3276.7, 3276.8, 32767, 32768, 6553.5, 65535, 2147483647, 2147483648])
_FAR = 3  # a positive code is a reading unless it is this many times the largest of the others


def find_sentinels(values: Array) -> NDArray[np.bool_]:
    """Which values are such codes: -9999, 9.9E+37 and the like, where they lie far from the other values."""
    overloads = np.isfinite(values) & (np.abs(values) >= _OVERLOAD)
    codes = np.isin(np.round(np.where(overloads, 0, np.abs(values)), 3), np.round(_CODES, 3))
    others = values[np.isfinite(values) & ~codes & ~overloads]
    if not others.size:
        return np.asarray(overloads | (codes & (values < 0)))
    largest = np.abs(others).max()
    low = values < 2 * min(others.min(), 0)
    high = (values > _FAR * largest) & (largest > 0)
    return np.asarray(overloads | (codes & (low | high)))
