"""One error-controlled step of a system, by PETSc's TS with the Rosenbrock method RODASPR.

RODASPR is stiffly accurate and of order four, with an embedded method of order three: J. Rang, J. Comput. Appl. Math.
286, 128 (2015). For Rosenbrock methods in general, see E. Hairer and G. Wanner, Solving Ordinary Differential
Equations II, 2nd ed., Springer (1996), section IV.7.

Two kinds of unknowns are solved for with the fields. The *quadratures* integrate `System.totals`, so that time
integrals have the order of the solution and balances close to round-off. The *clock* makes the system autonomous, which
Rosenbrock methods need in order to keep their order under feeds that change and meshes that move.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.stack import PETSc
from catwave.solvers.algebra.linear import PREFIX, has_options
from catwave.solvers.problem import BoundarySchedule
from catwave.solvers.step_size import AFTER_FAILURE, step_factor
from catwave.solvers.system import OUTSIDE, SOURCE, STORAGE, System
from catwave.solvers.transient.algebraic import ConsistentValues
from catwave.solvers.transient.dense_output import RESIDUAL, STAGES, DenseOutput

_IGNORED = 1e300  # the tolerance of an unknown that has no say in the step size


@dataclass(frozen=True)
class Tolerances:
    """The absolute errors allowed in one step: of the values by [cell, 1, field], and of the quadratures by field."""

    values: Array
    quadratures: Array
    inflows: Array | float = np.inf
    """Of each field's net inflow at the step's end, which may also be off by the part `relative` of its mean."""
    relative: float = 0.0
    algebraic: Array | None = None
    """Those to which algebraic fields are solved before the step, unless they are the `values`."""


@dataclass(frozen=True)
class RosenbrockStep:
    """The fields in a system's cells after a step, and the quadratures over its counted cells."""

    values: Array
    quadratures: Array
    size: float
    next_size: float
    dense: DenseOutput | None
    """None if the user has chosen another method."""


class RosenbrockStepper:
    """A PETSc TS for one system. It keeps no history, so each step may start from any values."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._shape = system.shape
        self._count = int(np.prod(self._shape))
        sizes = (self._count + STORAGE * system.law.fields + 1, PETSc.DECIDE)
        comm = system.partition.comm
        PETSc.garbage_cleanup(comm)  # parallel objects, and the systems that they hold, are freed only here
        self._unknowns = PETSc.Vec().createMPI(sizes, comm=comm)
        self._tolerances = self._unknowns.duplicate()
        self._tolerances.set(_IGNORED)
        self._is_rodaspr = not has_options("ts_type", "ts_rosw", "snes_type")
        self._consistent = ConsistentValues(system)
        self.rejected = 0  # in the last call of `advance`

        self._ts = ts = PETSc.TS().create(comm)
        ts.setOptionsPrefix(PREFIX)
        ts.setEquationType(PETSc.TS.EquationType.IMPLICIT)
        callbacks = _Callbacks(system)
        self._callbacks = callbacks
        ts.setIFunction(callbacks.residual, self._unknowns.duplicate())
        # `_Callbacks.apply` solves with the true Jacobian, so TS only needs a matrix of the right size.
        ts.setIJacobian(callbacks.jacobian, PETSc.Mat().createConstantDiagonal((sizes, sizes), 1.0, comm))
        ts.setSolution(self._unknowns)
        ts.setTolerances(rtol=0.0, atol=self._tolerances)
        ts.setStepLimits(1e-300, 1e300)
        ts.setMaxTime(1e300)
        ts.setExactFinalTime(PETSc.TS.ExactFinalTime.STEPOVER)
        ts.setErrorIfStepFails(False)
        _configure(ts, {"ts_type": "rosw", "ts_rosw_type": "rodaspr", "ts_adapt_wnormtype": "infinity"})
        ksp = ts.getSNES().ksp
        ksp.setType("preonly")
        ksp.pc.setType("python")
        ksp.pc.setPythonContext(callbacks)

    def advance(
        self, values: Array, tolerances: Tolerances, boundary: BoundarySchedule, start: float, size: float
    ) -> RosenbrockStep | float:
        """Steps by `size`, or by less if the error demands it. Without success, gives the size to try next.

        `values` and `tolerances` cover all cells of the system.
        """
        ts, callbacks, partition = self._ts, self._callbacks, self.system.partition
        callbacks.boundary, callbacks.start, callbacks.broken = boundary, start, False
        algebraic = tolerances.values if tolerances.algebraic is None else tolerances.algebraic
        local = self._consistent(values, algebraic, boundary(start))[partition.owned]
        conserved, slopes = self.system.conserved(local)
        callbacks.guess = local
        with self._unknowns as unknowns, self._tolerances as allowed:
            unknowns[: self._count] = conserved.ravel()
            unknowns[self._count :] = 0
            allowed[: self._count].reshape(self._shape)[:] = tolerances.values[partition.owned] * (
                1 if slopes is None else slopes
            )
            allowed[self._count : -1].reshape(STORAGE, -1)[[OUTSIDE, SOURCE]] = tolerances.quadratures
        ts.setTime(0.0)
        ts.setTimeStep(size)
        ts.setStepNumber(0)
        ts.restartStep()
        before = ts.getStepRejections()
        try:
            with np.errstate(all="ignore"):
                ts.step()
        except PETSc.Error as error:
            raise (error.__cause__ or error) from None  # what a callback raised, such as Ctrl-C
        finally:
            del callbacks.boundary  # it may refer back to this stepper, and Python cannot collect a cycle through PETSc
        self.rejected = ts.getStepRejections() - before
        unknowns = self._unknowns.getArray(readonly=True)
        reached, taken = unknowns[: self._count].reshape(self._shape).copy(), ts.getTime()
        dense = DenseOutput(self.system, conserved, reached, [*callbacks.stages], local, taken)
        local = self.system.primitive(reached, taken, local)
        broken = callbacks.broken or (slopes is not None and not np.isfinite(local).all())
        totals = partition.sum(np.concatenate([unknowns[self._count : -1], callbacks.gained, [broken]]))
        if totals[-1]:
            self.rejected += 1
            return size * AFTER_FAILURE
        if ts.getConvergedReason() < 0:
            return float(ts.getTimeStep())
        quadratures, errors = totals[:-1].reshape(2, STORAGE, -1)
        # The last stage is the step's error estimate, so what it changes of the inflows is theirs.
        allowed = tolerances.inflows + tolerances.relative * np.abs(quadratures[OUTSIDE]) / taken
        excess = float((np.abs(errors[OUTSIDE]) / allowed).max()) if self._is_rodaspr else 0.0
        next_size = min(ts.getTimeStep(), taken * step_factor(excess, order=4))
        if excess > 1:
            self.rejected += 1
            return float(next_size)
        values = partition.gather(local)
        self._consistent.accept(values, boundary, start + taken)
        return RosenbrockStep(values, quadratures, taken, next_size, dense if self._is_rodaspr else None)


def _configure(ts: Any, defaults: dict[str, str]) -> None:
    """Applies options that petsc4py has no call for, unless the user has set them."""
    options = PETSc.Options(PREFIX)
    added = [] if has_options("ts_type") else [name for name in defaults if name not in options]
    for name in added:
        options[name] = defaults[name]
    try:
        ts.setFromOptions()
    finally:  # The options belong to the whole process.
        for name in added:
            del options[name]


class _Callbacks:
    """What TS calls: the residual, the Jacobian and the linear solve of [conserved unknowns, quadratures, clock]."""

    boundary: BoundarySchedule
    start: float
    guess: Array
    """Fields that are near those of the step."""
    broken: bool

    def __init__(self, system: System) -> None:
        self._system, self._shape, self._count = system, system.shape, int(np.prod(system.shape))
        self.stages: deque[Array] = deque(maxlen=STAGES)
        """The conserved unknowns of the latest linear solves."""
        self.gained = np.zeros(STORAGE * system.law.fields)
        """What the last of them changes of this rank's totals."""

    def _load(self, elapsed: float, state: Any) -> None:
        system, conserved = self._system, state.getArray(readonly=True)[: self._count].reshape(self._shape)
        system.load(system.primitive(conserved, elapsed, self.guess), self.boundary(self.start + elapsed), elapsed)

    def residual(self, _: Any, elapsed: float, state: Any, time_derivative: Any, result: Any) -> None:
        count, system = self._count, self._system
        self._load(elapsed, state)
        time_derivatives, out = time_derivative.getArray(readonly=True), result.getArray()
        parts = system.parts(time_derivatives[:count].reshape(self._shape))
        RESIDUAL.dot(parts.reshape(len(RESIDUAL), count), out[:count])
        np.subtract(system.totals(parts).ravel(), time_derivatives[count:-1], out=out[count:-1])
        out[-1] = 1 - time_derivatives[-1]

    def jacobian(self, _: Any, elapsed: float, state: Any, __: Any, shift: float, *matrices: Any) -> None:
        """Factors the fields' block at this `shift`, and keeps what `apply` needs of the other blocks."""
        system = self._system
        self._load(elapsed, state)
        system.linearise(shift, with_totals=True)
        system.solver.factor()
        self._shift, self._to_conserved = shift, system.conserved_slopes()
        changing = system.time_derivative()
        self._by_clock = None if changing is None else (changing.sum(axis=0).ravel(), system.totals(changing).ravel())

    def apply(self, _: Any, rhs: Any, solution: Any) -> None:
        """Solves by block substitution: the clock acts on the fields, and both act on the quadratures."""
        count, solver = self._count, self._system.solver
        given, out = rhs.getArray(readonly=True), solution.getArray()
        out[-1] = clock = -given[-1] / self._shift
        on_fields, on_totals = given[:count], given[count:-1]
        if self._by_clock:
            on_fields, on_totals = on_fields - clock * self._by_clock[0], on_totals - clock * self._by_clock[1]
        solver.rhs[1:-1].ravel()[:] = on_fields
        solver.solve()
        change = solver.solution[1:-1]
        out[:count] = (self._to_conserved.times(change.reshape(self._shape)) if self._to_conserved else change).ravel()
        self.stages.append(out[:count].copy())
        self.gained = gained = self._system.jacobian.change_of_totals(solver.solution)
        out[count:-1] = (gained - on_totals) / self._shift
        # Any value that is not finite shows here. TS would raise on it, so it gets zeros and the step is redone.
        if not math.isfinite(sum(gained.tolist())):
            self.broken = True
            out[:] = 0
