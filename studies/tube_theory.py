"""The exact steady states of Berman, Vostokov and Ryazantsev's tube, independent of the finite-element solver.

    c''/P − c' = F(c) on 0 ≤ x ≤ 1,    c − c'/P = 1 at x = 0,    c' = 0 at x = 1,
    F(c) = k1 c up to c* = √(k2/k1), and k2 / c above it.

The rate is hyperbolic upstream of a switch point x* and linear downstream. With I(z) = ∫₀ᶻ exp(u²) du,
γ1 = √(P/2k1) and γ2 = √(P/2k2), the paper's eqs. 2.5 and 3.3 are one equation,

    I(γ2) = I(t) + exp(t²) (exp(P x*) − 1) / 2u,

where u is γ2 c and t is γ2 (c − c'/P) at the downstream end of the hyperbolic stretch. Its right side is free of k2
and has at most two turning points, each the root of a monotone function. They bracket every state, so that no pair
of states is too close to be found.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import exp, expm1, inf, log, sqrt
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import dawsn

__all__ = ["Boundaries", "State", "boundaries", "cusp", "regions", "states"]


@dataclass(frozen=True)
class State:
    """One steady state. `switch` is x*, which only a mixed state has; `profile` gives c at any x from 0 to 1."""

    regime: Literal["linear", "mixed", "hyperbolic"]
    switch: float | None
    profile: Callable[[ArrayLike], NDArray[np.float64]]

    @property
    def inlet(self) -> float:
        """c just inside the inlet."""
        return float(self.profile(0.0))

    @property
    def outlet(self) -> float:
        """c at the outlet."""
        return float(self.profile(1.0))


@dataclass(frozen=True)
class Boundaries:
    """The values of k2 where the states change, at one k1 and P. There are three states between the folds."""

    linear: float  # Ω lies on and above it: the dashed curve of the paper's figure 1
    hyperbolic: float  # G2 lies below it: curve 2 left of the cusp, curve 3 right of it
    lower_fold: float | None  # a pair of mixed states appears; None left of the cusp
    upper_fold: float | None  # the pair of hyperbolic states vanishes: curve 1; None left of the cusp


def states(k1: float, k2: float, P: float) -> list[State]:
    """Every steady state, by ascending outlet value."""
    _require_positive(k1=k1, k2=k2, P=P)
    family, gamma2 = _Family(k1, P), sqrt(P / (2 * k2))

    def excess(position: float) -> float:
        return family.log_integral(position) - _log_integral(gamma2)

    found = [family.linear_state()] if excess(0.0) >= 0 else []
    past_every_state = 2 + max(gamma2, 1.0) / family.gamma1
    for start, end in pairwise(sorted({0.0, 1.0, *family.folds, past_every_state})):
        if excess(start) * excess(end) < 0 or excess(end) == 0:
            found.append(family.state(_root(excess, start, end), gamma2))
    return found


def regions(k1: float, k2: float, P: float) -> set[str]:
    """Which of "Omega" (a linear state), "G1" (two hyperbolic states) and "G2" (one) hold the point."""
    _require_positive(k2=k2)
    edges = boundaries(k1, P)
    inside = {
        "Omega": k2 >= edges.linear,
        "G1": edges.upper_fold is not None and edges.hyperbolic <= k2 < edges.upper_fold,
        "G2": k2 < edges.hyperbolic,
    }
    return {name for name, holds in inside.items() if holds}


def boundaries(k1: float, P: float) -> Boundaries:
    """Where the vertical line through k1 crosses each curve of the (k1, k2) plane."""
    _require_positive(k1=k1, P=P)
    family = _Family(k1, P)
    lower, upper = map(family.k2, family.folds) if family.folds else (None, None)
    return Boundaries(family.k2(0.0), family.k2(1.0), lower, upper)


def cusp(P: float) -> tuple[float, float]:
    """(k1, k2) of the paper's point A, where the folds meet. With a smaller k1 there is one state only."""
    _require_positive(P=P)
    k1 = P / -expm1(-P)
    return k1, boundaries(k1, P).hyperbolic


class _Family:
    """The mixed and hyperbolic states of all k2 as one curve. A position on it is x* up to 1, and c(1)/c* beyond."""

    def __init__(self, k1: float, P: float) -> None:
        self.k1, self.P = k1, P
        self.gamma1 = sqrt(P / (2 * k1))
        # Where the rate is linear, c is a sum of exp(growth x) and exp(−decay x). The paper calls growth λ.
        self.growth = sqrt(P * k1 + P**2 / 4) + P / 2
        self.decay = P * k1 / self.growth

    @cached_property
    def folds(self) -> tuple[float, ...]:
        """The positions of the mixed and the hyperbolic turning point, or none."""

        def turning(switch: float) -> float:
            ratio = self._flux_ratio(switch)
            return -expm1(-self.P * switch) * (self.k1 - self.P * ratio * (ratio - 1)) - self.P * ratio

        if turning(1.0) <= 0:
            return ()
        return _root(turning, 0.0, 1.0), sqrt(-expm1(-self.P) / 2) / self.gamma1

    def log_integral(self, position: float) -> float:
        """ln I(γ2), for the k2 that has this state."""
        switch, u, t = self._junction(position)
        return _log_integral_upstream(u, t, self.P * switch)

    def k2(self, position: float) -> float:
        """The k2 that has the state at this position."""
        return self.P / (2 * _invert_log_integral(self.log_integral(position)) ** 2)

    def linear_state(self) -> State:
        """The state whose rate is linear everywhere."""

        def c(x: float) -> float:
            return self._linear_fall(0.0, x) / self._flux_ratio(0.0)

        return State("linear", None, np.vectorize(c, otypes=[float]))

    def state(self, position: float, gamma2: float) -> State:
        """The mixed or hyperbolic state at a position."""
        switch, u, t = self._junction(position)

        def c(x: float) -> float:
            if x >= switch:
                return u / gamma2 * self._linear_fall(switch, x)
            distance = self.P * (switch - x)
            flux = _invert_log_integral(_log_integral_upstream(u, t, distance))
            return u / gamma2 * exp(flux**2 - t**2 - distance)

        profile = np.vectorize(c, otypes=[float])
        return State("mixed", switch, profile) if switch < 1 else State("hyperbolic", None, profile)

    def _junction(self, position: float) -> tuple[float, float, float]:
        """x, u and t where the hyperbolic stretch ends."""
        switch, u = min(position, 1.0), self.gamma1 * max(position, 1.0)
        return switch, u, u * self._flux_ratio(switch)

    def _outlet_layer(self, x: float) -> float:
        """The slow exponential's factor in c, which bends it flat at the outlet."""
        return self.growth + self.decay * exp((self.growth + self.decay) * (x - 1))

    def _flux_ratio(self, x: float) -> float:
        """(c − c'/P) / c at x, if the rate is linear from there on."""
        return 1 - self.k1 * expm1((self.growth + self.decay) * (x - 1)) / self._outlet_layer(x)

    def _linear_fall(self, start: float, x: float) -> float:
        """c(x) / c(start), if the rate is linear from `start` on."""
        return exp(self.decay * (start - x)) * self._outlet_layer(x) / self._outlet_layer(start)


def _log_integral(z: float) -> float:
    """ln I(z), through Dawson's function: I itself overflows past z = 27."""
    return z**2 + log(dawsn(z))


def _log_integral_upstream(u: float, t: float, distance: float) -> float:
    """ln I(γ2 (c − c'/P)) at `distance` / P upstream of a point with u and t, where the rate is hyperbolic."""
    return t**2 + distance + log(dawsn(t) * exp(-distance) - expm1(-distance) / (2 * u))


def _invert_log_integral(value: float) -> float:
    """The z at which ln I(z) has this value."""
    # exp((z − 1)²) < I(z) from z = 1 on, and I(z) < e z up to there.
    return _root(lambda z: _log_integral(z) - value, exp(min(value - 1, 0.0)) / 2, sqrt(max(value, 0.0)) + 2)


def _root(function: Callable[[float], float], start: float, end: float) -> float:
    """The root between two ends, to the last digits, by SciPy's `brentq`."""
    return float(brentq(function, start, end, xtol=1e-15, maxiter=500))


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < inf:
            raise ValueError(f"{name} must be positive and finite, not {value}")
