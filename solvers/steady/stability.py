"""The rightmost eigenvalues λ of a steady state: J v = λ M v, with the Jacobian J and the mass matrix M.

Arnoldi's method on (J − σM)⁻¹M sees well the eigenvalues whose size is near σ, real or complex: the many damped ones
map to a short piece of the real line, and whatever lies off it stands out. So σ climbs a ladder from the slowest
transport to the fastest growth that the reactions can cause. The matrices are small, and every rank solves the whole
problem. On shift-and-invert: K. Meerbergen and D. Roose, IMA J. Numer. Anal. 16, 297 (1996).
"""

from dataclasses import dataclass

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.algebra.arnoldi import Eigenvalues, ritz_values
from catwave.solvers.algebra.factors import resolvent_norm
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.round_off import CANCELLED
from catwave.solvers.steady.layout import bisected
from catwave.solvers.steady.marching import is_one_way
from catwave.solvers.steady.pencil import Pencil
from catwave.solvers.system_cache import Systems

FIRST_SHIFT = 2.137  # times the slowest transport: no round number, lest it be an eigenvalue
# The rest were chosen by trial.
RUNG = 12.0  # the ratio of neighbouring shifts
CONVERGED, BLURRED = 1e-9, 1e-2  # relative residuals of a Ritz value that is an eigenvalue, and that hints at some
IN_VIEW = 1e-3  # of the shift: smaller eigenvalues have few digits, and are left to the shifts before
SAME_VALUE = 1e-4  # the relative difference within which two eigenvalues in view are one
LIGHT_DAMPING = 0.2  # the ratio of real to imaginary part below which a cluster may hold a growing mode
MOST_SHIFTS = 6  # that close in on one eigenvalue
# The relative distance of a second shift from an eigenvalue that is known. In a fast flow, round-off makes false ones
# wherever a shift is put, so one that is much nearer would always confirm the first.
OFFSET = 0.1
AGREEMENT = 1e-2  # the relative difference between two meshes up to which an eigenvalue is reported
NEAR_ZERO = 0.1  # of the slowest transport: what a smaller eigenvalue is measured by


@dataclass(frozen=True)
class Spectrum:
    """The eigenvalues that were found, rightmost first, and each complex pair once."""

    values: Eigenvalues
    suspect: bool = False
    """Whether an estimate that did not converge lies right of the imaginary axis."""

    @property
    def stable(self) -> bool | None:
        """None if no eigenvalue has converged, and some estimate grows."""
        return None if self.suspect and not len(self.values) else not self.unstable

    @property
    def unstable(self) -> int:
        """How many eigenvalues lie right of the imaginary axis."""
        growing = self.values[self.values.real > 0]
        return len(growing) + int(np.count_nonzero(growing.imag))

    @property
    def pairs(self) -> Eigenvalues:
        """The upper member of each complex pair."""
        return self.values[self.values.imag > 0]


def stability(systems: Systems, point: ContinuationPoint) -> tuple[bool | None, complex | None]:
    """Whether a state is stable, or None if that is unknown; and its rightmost eigenvalue, as a finer mesh has it.

    The mesh suits the state, not its modes. In a fast flow they are far steeper, and the verdict is all that holds.
    """
    one_way = is_one_way(point.problem)
    if one_way and point.problem.transport.flow.all():
        return True, None  # any disturbance leaves in a finite time
    eigenproblem = Eigenproblem.at(systems, point)
    spectrum = eigenproblem.spectrum()
    leading = eigenproblem.leading(spectrum)
    stable = spectrum.stable if leading is None else leading.real <= 0
    if stable is not False and not one_way and leading != 0 and eigenproblem.pencil.sign() < 0:
        return False, None  # the determinant shows a growing mode that no shift has
    if leading is not None and not one_way:
        again = Eigenproblem.at(systems, point.on(bisected(point.profile.edges))).nearest(leading)
        differs = abs(again - leading) > AGREEMENT * (abs(leading) + NEAR_ZERO * eigenproblem.slowest)
        if differs or eigenproblem.is_ill_conditioned(leading):
            leading = None
        elif (again.real > 0) == (leading.real > 0):
            leading = complex(again.real, abs(again.imag) if leading.imag else 0)
    return stable, leading


class Eigenproblem:
    """Finds the eigenvalues of a pencil. `slowest` is one over the longest time in which a field crosses the body."""

    def __init__(self, pencil: Pencil) -> None:
        self.pencil = pencil
        self.slowest = 1 / pencil.problem.transport.longest_crossing(pencil.problem.length)

    @classmethod
    def at(cls, systems: Systems, point: ContinuationPoint) -> "Eigenproblem":
        """The eigenproblem of a steady state. Collective."""
        return cls(Pencil.at(systems, point))

    def spectrum(self) -> Spectrum:
        """The eigenvalues that the ladder of shifts finds."""
        if is_one_way(self.pencil.problem):
            return Spectrum(self.pencil.rightmost_local())
        shift = FIRST_SHIFT * self.slowest
        top = max(self.pencil.fastest_growth(), shift)
        found: list[complex] = []
        suspect = False

        def add(values: Eigenvalues, errors: Array) -> None:
            """Keeps the values that have converged, and that no other shift has given."""
            known = np.array(found)
            for value in values[(errors < CONVERGED) & (values.imag >= 0)]:
                if not (np.abs(known - value) < SAME_VALUE * abs(value)).any():
                    found.append(value)

        while shift < top * RUNG**0.5:
            values, errors = self._ritz(shift)
            in_view = np.abs(values) > IN_VIEW * shift * bool(found)
            add(values[in_view], errors[in_view])
            suspect |= bool(((errors >= CONVERGED) & (errors < BLURRED) & (values.real > 0)).any())
            # Modes that oscillate alike form a cluster, which a real shift cannot split.
            blurred = (errors >= CONVERGED) & (errors < BLURRED) & (np.abs(values.real) < LIGHT_DAMPING * values.imag)
            if (blurred := blurred & (values.imag > shift / RUNG) & (values.imag < shift * RUNG)).any():
                add(*self._beside(complex(values[blurred][values[blurred].real.argmax()])))
            shift *= RUNG
        values = np.array(sorted(found, key=lambda value: -value.real), complex)
        return Spectrum(np.where(np.abs(values) < CANCELLED * self.slowest, 0, values), suspect)

    def _beside(self, estimate: complex) -> tuple[Eigenvalues, Array]:
        """The Ritz values near a complex estimate, by a shift just to its right that closes in on them."""
        for _ in range(MOST_SHIFTS):
            shift = complex(max(estimate.real, 0) + self.slowest, estimate.imag)
            values, errors = self._ritz(shift)
            nearest = np.abs(values - shift).argmin()
            if errors[nearest] < CONVERGED:
                break
            estimate = complex(values[nearest])
        return values, errors

    def leading(self, spectrum: Spectrum) -> complex | None:
        """The rightmost eigenvalue. Where fast reactions crowd all far to the left, shifts close in on it."""
        if len(spectrum.values):
            return complex(spectrum.values[0])
        if is_one_way(self.pencil.problem):
            return None
        shift = self.slowest
        for _ in range(MOST_SHIFTS):
            values, errors = self._ritz(shift)
            nearest = np.abs(values - shift).argmin()
            if errors[nearest] < CONVERGED:
                return complex(values[nearest].real, abs(values[nearest].imag))
            shift = values[nearest].real + (shift - values[nearest].real) / RUNG
        return None

    def nearest(self, estimate: complex) -> complex:
        """The Ritz value nearest to a shift just right of an estimate. The rightmost eigenvalue comes back."""
        shift = estimate + self._offset(estimate)
        values, _ = self._ritz(shift)
        return complex(values[np.abs(values - shift).argmin()])

    def is_ill_conditioned(self, value: complex) -> bool:
        """Whether a flow takes half of all digits even a little right of a value, so that rounding may have made it.

        On such pseudospectra: S. C. Reddy and L. N. Trefethen, SIAM J. Appl. Math. 54, 1634 (1994).
        """
        pencil, offset = self.pencil, self._offset(value)
        if not pencil.problem.transport.flow.any():
            return False
        return bool(offset * resolvent_norm(pencil.jacobian, pencil.mass, value + offset) > np.finfo(float).eps ** -0.5)

    def _offset(self, value: complex) -> float:
        return OFFSET * (abs(value) + self.slowest)

    def _ritz(self, shift: complex) -> tuple[Eigenvalues, Array]:
        return ritz_values(self.pencil.jacobian, self.pencil.mass, shift)
