"""Newton's method by PETSc's SNES, for equations whose vectors every rank holds whole."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.stack import MPI, PETSc
from catwave.solvers.algebra.linear import PREFIX, has_options

NEWTON_SHARE = 0.03  # of the accuracy that is wanted, and of any cut-off, so that the mesh decides the error
FEW_ITERATIONS = 12  # for a caller that can try again from a nearer guess
ITERATIONS = 30  # for one that cannot
DEAD_CORE_ITERATIONS = 3  # times as many, since each moves the edge of a dead core by about one quadrature point

_LEAST_DAMPING = 1e-2  # Deuflhard's, for mildly nonlinear problems: harder ones get nearer guesses by continuation.
_ROUNDING = 30  # Corrections that stop shrinking within this many tolerances are rounding errors.
_LARGEST_ENTRY = 1e140  # The squares of larger ones may overflow in a norm, on which PETSc raises an error.
_DAMPING_RECOVERY = 4  # A step first tries this many times the last damping factor, which undoes two halvings.
_KEEPING = 0.1  # While they shrink by this, a further one costs less than a new Jacobian would save; measured.


class Equations(Protocol):
    """Flat vectors. The unknowns are scaled to be of order one; the scaling of the residual does not matter."""

    def residual(self, x: Array) -> Array: ...

    def linearise(self, x: Array) -> None: ...

    def solve(self, rhs: Array) -> Array: ...


def newton(
    equations: Equations,
    guess: Array,
    tolerance: float,
    iterations: int = ITERATIONS,
    damped: bool = True,
    project: Callable[[Array], Array] | None = None,
    keeps_jacobian: bool = False,
) -> tuple[Array | None, int]:
    """The root, or None, and the iterations spent. It has converged when no unknown changes by `tolerance`.

    Where steps are not `damped`, `project` may move each iterate to where the equations are better behaved.
    For smooth equations it pays to keep a Jacobian for as long as the corrections shrink quickly. The root is then
    within the tolerance, and not far within it.

    Progress is measured by Newton corrections alone, because a residual can be tiny far from a root, and depends on
    the user's units. That is the natural monotonicity test of P. Deuflhard, Numer. Math. 22, 289 (1974).
    """
    search = _Search(equations, tolerance, damped)
    search.project, search.keeps_jacobian = project, keeps_jacobian
    snes = PETSc.SNES().create(MPI.COMM_SELF)
    x = PETSc.Vec().createWithArray(guess.copy(), comm=MPI.COMM_SELF)
    snes.setFunction(search.residual, x.duplicate())
    snes.setJacobian(search.jacobian, PETSc.Mat().createConstantDiagonal(len(guess), 1.0, MPI.COMM_SELF))
    if has_options("snes"):  # Monitors and viewers. The lines below overrule any choice of method.
        snes.setOptionsPrefix(PREFIX)
        snes.ksp.setOptionsPrefix(f"{PREFIX}newton_")  # The user's linear solver is inside `equations.solve`.
        snes.setFromOptions()
    snes.setType("newtonls")
    snes.ksp.setType("preonly")
    snes.ksp.pc.setType("python")
    snes.ksp.pc.setPythonContext(search)
    snes.getLineSearch().setType("basic")
    snes.setLineSearchPreCheck(search.damp)
    snes.setTolerances(max_it=iterations)
    snes.setConvergenceTest(search.test)
    try:
        with np.errstate(all="ignore"):
            snes.solve(None, x)
        root = x.getArray(readonly=True).copy() if snes.getConvergedReason() > 0 else None
        return root, snes.getIterationNumber()
    except PETSc.Error as error:
        raise (error.__cause__ or error) from None  # what a callback raised, such as Ctrl-C
    finally:
        snes.destroy()


def simplified_newton(equations: Equations, guess: Array, relative: float, floor: Array | float) -> Array | None:
    """The root beside a good guess, or None. It keeps a Jacobian for as long as the corrections shrink quickly.

    It has converged when each correction is within the part `relative` of its unknown, plus `floor`. It is for the many
    small systems of a march, which are solved in less time than a SNES is set up.
    """
    x, last, stale = guess, np.inf, True
    for _ in range(FEW_ITERATIONS):
        if stale:
            equations.linearise(x)
        correction = equations.solve(equations.residual(x))
        x = x - correction
        size = np.abs(correction / (relative * np.abs(x) + floor)).max()
        if not np.isfinite(size):
            break
        if size <= 1 or (stale and last <= size <= _ROUNDING):
            return x
        last, stale = size, size > _KEEPING * last
    return None


class _Search:
    """The callbacks of SNES: the equations, the line search and the test of convergence."""

    def __init__(self, equations: Equations, tolerance: float, damped: bool) -> None:
        self._equations, self._tolerance, self._damped = equations, tolerance, damped
        self._verdict = PETSc.SNES.ConvergedReason.ITERATING
        self._damping = 1.0
        self.project: Callable[[Array], Array] | None = None
        self.keeps_jacobian = False
        self._known: tuple[Array, Array] | None = None

    def _evaluate(self, x: Array) -> Array:
        if self._known is None or not np.array_equal(self._known[0], x):
            self._known = (x.copy(), self._equations.residual(x))
        return self._known[1]

    def residual(self, _: Any, x: Any, result: Any) -> None:
        if self._verdict > 0:  # SNES also asks at the root
            result.set(0)
        else:
            self._store(self._evaluate, x, result)

    def jacobian(self, _: Any, x: Any, *matrices: Any) -> None:
        self._equations.linearise(x.getArray(readonly=True))

    def apply(self, _: Any, rhs: Any, solution: Any) -> None:
        self._store(self._equations.solve, rhs, solution)

    def _store(self, function: Callable[[Array], Array], given: Any, result: Any) -> None:
        values = function(given.getArray(readonly=True))
        if np.abs(values).max() < _LARGEST_ENTRY:
            result.setArray(values)
        else:
            result.set(0)
            self._verdict = PETSc.SNES.ConvergedReason.DIVERGED_LINEAR_SOLVE

    def damp(self, x: Any, direction: Any) -> bool:
        """Shortens the step until the correction that would follow it is smaller than the step itself."""
        if self._verdict < 0:
            return False
        here, step = x.getArray(readonly=True), direction.getArray()
        if np.abs(step).max() <= self._tolerance:
            self._verdict = PETSc.SNES.ConvergedReason.CONVERGED_SNORM_RELATIVE
        elif self._damped:
            length, damping = np.linalg.norm(step), min(1.0, _DAMPING_RECOVERY * self._damping)
            while not np.linalg.norm(following := self._correction(here - damping * step)) < length:
                if damping == 1 and np.abs(step).max() <= _ROUNDING * self._tolerance:
                    self._verdict = PETSc.SNES.ConvergedReason.CONVERGED_SNORM_RELATIVE
                    break
                damping /= 2
                if damping < _LEAST_DAMPING:
                    self._verdict = PETSc.SNES.ConvergedReason.DIVERGED_LINE_SEARCH
                    break
            self._damping = damping
            step *= damping
            if damping == 1 and self.keeps_jacobian:
                self._extend(here, step, following)
        elif self.project:
            step[:] = here - self.project(here - step)
        return True

    def _correction(self, x: Array) -> Array:
        return self._equations.solve(self._evaluate(x))

    def _extend(self, here: Array, step: Array, following: Array) -> None:
        """Adds to a full step the corrections that follow it with the same Jacobian, while they shrink quickly."""
        last = np.abs(step).max()
        while (size := np.abs(following).max()) <= _KEEPING * last:
            if size <= self._tolerance:
                step += following
                self._verdict = PETSc.SNES.ConvergedReason.CONVERGED_SNORM_RELATIVE
                return
            if not np.abs(next_one := self._correction(here - (step + following))).max() < size:
                return
            step += following
            last, following = size, next_one

    def test(self, *_: Any) -> int:
        return int(self._verdict)
