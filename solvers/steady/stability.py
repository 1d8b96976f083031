"""The rightmost eigenvalues λ of a steady state: J v = λ M v, with the Jacobian J and the mass matrix M.

Arnoldi's method on (J − σM)⁻¹M sees well the eigenvalues whose size is near σ, real or complex: the many damped ones
map to a short piece of the real line, and whatever lies off it stands out. So σ climbs a ladder from the slowest rate
of transport to the fastest rate at which the reactions can amplify anything. The matrices are banded and small, and
every rank solves the whole problem.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from catwave.forms.pattern import BandedMatrix, stencils
from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.algebra.arnoldi import Eigenvalues, ritz_values
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.postprocess import Systems
from catwave.solvers.problem import Problem
from catwave.solvers.steady.equations import SteadyEquations, scales_of

RUNG = 12.0  # the ratio of neighbouring shifts
CONVERGED = 1e-9
AGREEMENT = 1e-2


def is_one_way(problem: Problem) -> bool:
    """Whether the flow carries every field and nothing acts upstream. Such a problem has one state at most, and
    any disturbance leaves it in a finite time."""
    return bool((problem.transport.flow > 0).all() and not problem.transport.diffusivity.any())


@dataclass(frozen=True)
class Spectrum:
    """The eigenvalues that were found, rightmost first, and each complex pair once."""

    values: Eigenvalues

    @property
    def unstable(self) -> int:
        """How many eigenvalues lie right of the imaginary axis."""
        growing = self.values[self.values.real > 0]
        return len(growing) + int(np.count_nonzero(growing.imag))

    @property
    def pairs(self) -> Eigenvalues:
        return self.values[self.values.imag > 0]


def stability(systems: Systems, point: ContinuationPoint) -> tuple[bool, complex | None]:
    """Whether a state is stable, and its rightmost eigenvalue if a mesh twice as fine has that too.

    The mesh suits the state, not its modes. In a fast flow they are far steeper, and the verdict is all that holds.
    """
    systems.use(point.problem)
    pencil = Pencil(systems, point.profile, point.drive, point.trace)
    spectrum = pencil.spectrum()
    leading = pencil.leading(spectrum)
    if leading is not None:
        edges = point.profile.edges
        finer = point.on(np.union1d(edges, (edges[1:] + edges[:-1]) / 2)).profile
        again = Pencil(systems, finer, point.drive, point.trace).nearest(leading)
        if abs(again - leading) > AGREEMENT * (abs(leading) + pencil.slowest / 10):
            leading = None
    return not spectrum.unstable, leading


class Pencil:
    """J and M at a state of the problem that `systems` is using. Making one is collective."""

    def __init__(self, systems: Systems, profile: Profile, drive: Array, trace: Array) -> None:
        self._problem = problem = systems.problem
        times = problem.transport.crossing_times(problem.length)
        self.slowest = 1 / float(times.max()) if times.size else 1.0
        """The rate at which the slowest field is carried across the domain."""
        scales = scales_of(problem, profile)
        equations = SteadyEquations(systems, profile.edges, drive, scales)
        equations.trace = trace
        equations.linearise(equations.pack(profile))
        system, self._stencil = equations.system, stencils(problem.law).whole
        entries = [system.partition.gather(system.matrix.entries)]
        for form in "storage jacobian", "source jacobian":
            system.matrix.entries.fill(0)
            system.assembler.add_matrix(form, system.matrix.mat)
            entries.append(system.partition.gather(system.matrix.entries))
        # In units of the scales, so that no field drowns another in the norm.
        fields = len(scales)
        units = scales[self._stencil.columns % fields] / scales[self._stencil.rows % fields]
        self._jacobian, self._mass, self._source = (each * units for each in entries)

    def spectrum(self) -> Spectrum:
        if is_one_way(self._problem):
            return Spectrum(np.empty(0, complex))
        shift = 2.137 * self.slowest  # no round number, lest it be an eigenvalue
        top = max(self._fastest_growth(), shift)
        found: list[complex] = []

        def add(values: Eigenvalues, errors: Array) -> None:
            """Those that have converged, and that no other shift has given."""
            known = np.array(found)
            for value in values[(errors < CONVERGED) & (values.imag >= 0)]:
                if not (np.abs(known - value) < 1e-5 * abs(value) + 1e-7 * shift).any():
                    found.append(value)

        while shift < top * RUNG**0.5:
            values, errors = self._ritz(shift)
            in_view = np.abs(values) > 1e-3 * shift * bool(found)
            add(values[in_view], errors[in_view])
            # Modes that oscillate alike form a cluster, which a real shift cannot split.
            blurred = (errors >= CONVERGED) & (errors < 1e-2) & (np.abs(values.real) < values.imag / 5)
            if (blurred := blurred & (values.imag > shift / RUNG) & (values.imag < shift * RUNG)).any():
                add(*self._beside(complex(values[blurred][values[blurred].real.argmax()])))
            shift *= RUNG
        return Spectrum(np.array(sorted(found, key=lambda value: -value.real), complex))

    def _beside(self, estimate: complex) -> tuple[Eigenvalues, Array]:
        """The Ritz values near a complex estimate, by a shift just to its right that closes in on them."""
        for _ in range(3):
            shift = complex(max(estimate.real, 0) + self.slowest, estimate.imag)
            values, errors = self._ritz(shift)
            nearest = np.abs(values - shift).argmin()
            if errors[nearest] < CONVERGED:
                break
            estimate = complex(values[nearest])
        return values, errors

    def leading(self, spectrum: Spectrum) -> complex | None:
        """The rightmost eigenvalue. Where fast reactions crowd all far to the left, shifts close in on it."""
        if is_one_way(self._problem):
            return None
        if len(spectrum.values):
            return complex(spectrum.values[0])
        shift = self.slowest
        for _ in range(5):
            values, errors = self._ritz(shift)
            nearest = np.abs(values - shift).argmin()
            if errors[nearest] < CONVERGED:
                return complex(values[nearest].real, abs(values[nearest].imag))
            shift = values[nearest].real + (shift - values[nearest].real) / 30
        return None

    def nearest(self, estimate: complex) -> complex:
        values, _ = self._ritz(estimate + 1e-3 * (abs(estimate) + self.slowest))
        return complex(values[np.abs(values - estimate).argmin()])

    def _fastest_growth(self) -> float:
        """The size of the sources' Jacobian, over the cells where it can amplify."""
        stencil = self._stencil
        blocks = np.zeros((2, len(self._mass), stencil.block, stencil.block))
        own = stencil.columns // stencil.block == 1
        blocks[:, :, stencil.rows[own], stencil.columns[own] - stencil.block] = self._mass[:, own], self._source[:, own]
        inverse = np.linalg.inv(np.linalg.cholesky(blocks[0]))
        growth = np.nan_to_num(inverse @ blocks[1] @ inverse.transpose(0, 2, 1))
        sizes = np.abs(growth).sum(axis=2).max(axis=1)
        amplifies = np.linalg.eigvalsh(growth + growth.transpose(0, 2, 1))[:, -1] > 1e-10 * sizes
        return float(sizes[amplifies].max(initial=0))

    def _sparse(self, entries: Array) -> Any:
        banded, block = BandedMatrix(self._stencil, len(entries), self._problem.law.fields), self._stencil.block
        banded.entries[:] = entries
        return sparse.csr_array((banded.values, banded.indices, banded.offsets))[block:-block, block:-block]

    def _ritz(self, shift: complex) -> tuple[Eigenvalues, Array]:
        return ritz_values(self._sparse(self._jacobian), self._sparse(self._mass), shift)
