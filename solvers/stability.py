"""The rightmost eigenvalues λ of a steady state: J v = λ M v, with the Jacobian J and the mass matrix M.

Arnoldi's method on (J − σM)⁻¹M sees well the eigenvalues whose size is near σ, real or complex: the many damped ones
map to a short piece of the real line, and whatever lies off it stands out. So σ climbs a ladder from the slowest rate
of transport to the fastest rate at which the reactions can amplify anything. The matrices are banded and small, and
every rank solves the whole problem.
"""

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from catwave.forms.pattern import BandedMatrix, stencils
from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.meshes.stack import MPI, PETSc
from catwave.solvers.equilibrium import SteadyEquations, scales_of
from catwave.solvers.problem import Problem
from catwave.solvers.reading import Systems

type Eigenvalues = NDArray[np.complex128]

RUNG = 12.0  # the ratio of neighbouring shifts
KRYLOV = 48
CONVERGED = 1e-9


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


class Pencil:
    """J and M at a state of the problem that `systems` is using. Making one is collective."""

    def __init__(self, systems: Systems, profile: Profile, drive: Array, trace: Array) -> None:
        self._problem = problem = systems.problem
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
        problem = self._problem
        if is_one_way(problem):
            return Spectrum(np.empty(0, complex))
        times = problem.transport.crossing_times(problem.length)
        shift = 2.137 / float(times.max()) if times.size else 1.0  # no round number, lest it be an eigenvalue
        top = max(self._fastest_growth(), shift)
        found: list[complex] = []
        while shift < top * RUNG**0.5:
            values, errors = self._ritz(shift)
            for value in values[
                (errors < CONVERGED) & (values.imag >= 0) & (np.abs(values) > 1e-3 * shift * bool(found))
            ]:
                if not any(abs(value - other) < 1e-4 * abs(value) + 1e-7 * shift for other in found):
                    found.append(value)
            shift *= RUNG
        return Spectrum(np.array(sorted(found, key=lambda value: -value.real), complex))

    def leading(self, spectrum: Spectrum) -> complex | None:
        """The rightmost eigenvalue, if two shifts agree on it. In a fast flow, rounding errors hide it."""
        if is_one_way(self._problem):
            return None
        slowest = 1 / float(self._problem.transport.crossing_times(self._problem.length).max(initial=1e-300))
        estimate = complex(spectrum.values[0]) if len(spectrum.values) else None
        for closeness in 0.3, 0.03, 0.003:
            shift = slowest if estimate is None else estimate.real + closeness * abs(estimate) + estimate.imag / 2
            values, errors = self._ritz(shift)
            values = values[(errors < max(1e-2 if estimate is None else 1e-4, errors.min())) & (values.imag >= 0)]
            if not len(values):
                return None
            best = complex(values[values.real.argmax()])
            if estimate is not None and np.abs(values - estimate).min() < 1e-5 * abs(estimate) + 1e-9 * slowest:
                return best if best.real > estimate.real else estimate
            estimate = best
        return None

    def _fastest_growth(self) -> float:
        """The size of the sources' Jacobian, over the cells where it can amplify."""
        stencil = self._stencil
        blocks = np.zeros((2, len(self._mass), stencil.block, stencil.block))
        own = stencil.columns // stencil.block == 1
        blocks[:, :, stencil.rows[own], stencil.columns[own] - stencil.block] = self._mass[:, own], self._source[:, own]
        inverse = np.linalg.inv(np.linalg.cholesky(blocks[0]))
        rates = np.nan_to_num(inverse @ blocks[1] @ inverse.transpose(0, 2, 1))
        sizes = np.abs(rates).sum(axis=2).max(axis=1)
        amplifies = np.linalg.eigvalsh(rates + rates.transpose(0, 2, 1))[:, -1] > 1e-10 * sizes
        return float(sizes[amplifies].max(initial=0))

    def _matrix(self, entries: Array) -> Any:
        banded = BandedMatrix(self._stencil, len(entries), self._problem.law.fields)
        banded.entries[:] = entries
        block = self._stencil.block
        inner = PETSc.IS().createStride(len(entries) * block, block, 1, MPI.COMM_SELF)
        return banded.mat.createSubMatrix(inner, inner)

    def _ritz(self, shift: float) -> tuple[Eigenvalues, Array]:
        """The Ritz values of one pass of SLEPc's Arnoldi iteration, and their relative residuals."""
        slepc: Any = importlib.import_module("slepc4py.SLEPc")
        matrices = self._matrix(self._jacobian), self._matrix(self._mass)
        size = matrices[0].size[0]
        eps = slepc.EPS().create(MPI.COMM_SELF)
        eps.setOperators(*matrices)
        eps.setProblemType(slepc.EPS.ProblemType.GNHEP)
        eps.setDimensions(1, min(KRYLOV, size))
        eps.setTolerances(1e-300, 1)
        eps.setTrackAll(True)
        eps.setTarget(shift)
        eps.setWhichEigenpairs(slepc.EPS.Which.TARGET_MAGNITUDE)
        eps.setPurify(False)
        transform = eps.getST()
        transform.setType("sinvert")
        pc = transform.getKSP().getPC()
        pc.setType("lu")
        pc.setFactorOrdering("natural")
        pc.setFactorPivot(zeropivot=1e-300)
        start = matrices[0].createVecRight()
        start.setArray(np.random.default_rng(0).standard_normal(size))
        eps.setInitialSpace(start)
        seen: list[Any] = []
        eps.setMonitor(lambda _eps, _pass, _converged, values, errors: seen.append((values, errors)))
        eps.solve()
        eps.destroy()
        inverses, errors = np.array(seen[-1][0], complex), np.array(seen[-1][1])
        return shift + 1 / inverses[inverses != 0], errors[inverses != 0]
