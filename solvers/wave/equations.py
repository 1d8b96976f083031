"""The equations of a wave that keeps its shape: the steady balance, seen from a mesh that moves with the wave."""

from dataclasses import dataclass

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.algebra.newton import DEAD_CORE_ITERATIONS, FEW_ITERATIONS, newton
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.problem import BoundaryData
from catwave.solvers.steady.equations import SteadyEquations
from catwave.solvers.system import STORAGE, TRACE
from catwave.solvers.system_cache import Systems

LONGEST_STEP = 1e8  # in a wave's own times. It keeps the Jacobian regular where a field is coupled to nothing.
SPEED_INCREMENT = 1e-3  # of the typical speed. The balance is linear in the speed, so a large one is exact.


@dataclass(frozen=True)
class Wave:
    """A profile that moves at `speed`. Below `trace` times its scale, a reactant counts as used up."""

    profile: Profile
    speed: float
    trace: Array | float = TRACE


@dataclass(frozen=True)
class Medium:
    """What a wave runs through: the `boundary` data, the fields far `upstream`, and a typical length and speed.

    `downstream` has the values that the wave runs into, such as a fresh solid's, and NaN for those that it decides.
    """

    boundary: BoundaryData
    upstream: Array
    downstream: Array
    width: float
    speed: float

    @property
    def time(self) -> float:
        """The time in which the typical speed covers the typical length."""
        return self.width / self.speed

    def post(self, systems: Systems, wave: Wave) -> PostProcessor:
        """The post-processor of a wave in this medium."""
        return PostProcessor(systems, wave.profile, self.boundary, wave.trace)


class WaveEquations:
    """One backward Euler step from `before`, in the frame that holds the front still. An endless step gives the wave.

    The unknowns are those of `SteadyEquations` and then the speed. The last equation, the phase condition, forbids a
    shift: the species' change in the first `front_cells` is orthogonal to their slopes. The thinnest front weighs most
    in it, and so stays in its fine cells. This is the freezing method: W.-J. Beyn and V. Thümmler, SIAM J. Appl. Dyn.
    Syst. 3, 85 (2004).
    """

    def __init__(self, systems: Systems, medium: Medium, before: Wave, step: float, front_cells: int) -> None:
        self._systems, self._medium, self._before, self._shift = systems, medium, before, 1 / step
        problem, profile = systems.problem, before.profile
        self._given = np.isfinite(medium.downstream)
        self._speed = max(medium.speed, abs(before.speed))
        self._steady = SteadyEquations(systems, profile.edges, medium.boundary, systems.scales)
        self._steady.trace = before.trace
        self._stored_before = problem.measure.stored(profile).values
        self.start = np.append(self._steady.pack(profile), before.speed / self._speed)

        carried = problem.nonnegative & (problem.transport.flow > 0)
        slopes = profile.basis.to_slope @ profile.values / systems.scales * carried
        slopes[front_cells:] = 0
        self._phase = slopes.ravel() / max(float((slopes * slopes).sum()), 1e-300)

    def unpack(self, x: Array) -> Wave:
        """The wave that a vector of unknowns stands for."""
        return Wave(self._steady.unpack(x[:-1]), float(x[-1] * self._speed), self._before.trace)

    def _balance(self, fields: Array, relative_speed: float) -> Array:
        """The steady residual in the moving frame, with what crosses the ends because the frame moves."""
        speed, steady, transport = relative_speed * self._speed, self._steady, self._systems.problem.transport
        steady.velocity = np.full(len(steady.edges), speed)
        balance = steady.residual(fields).reshape(steady.shape)
        # What the wave overtakes enters on the right as given, or else as level as it is in the last cell.
        # Without diffusion, nothing else would say how.
        last = fields.reshape(steady.shape)[-1] * steady.scales
        self._entering = np.maximum(speed * transport.capacity - transport.flow, 0) * (
            self._given | ~transport.diffuses
        )
        balance[-1, -1] += self._entering * (np.where(self._given, self._medium.downstream, last[0]) - last[-1])
        return balance.ravel()

    def residual(self, x: Array) -> Array:
        balance, change = self._balance(x[:-1], x[-1]), x[:-1] - self.start[:-1]
        if self._shift:
            system = self._steady.system
            stored = system.problem.measure.stored(self._steady.unpack(x[:-1])).values
            time_derivative = ((stored - self._stored_before) * self._shift)[system.partition.owned]
            balance -= system.partition.gather(system.parts(time_derivative)[STORAGE]).ravel()
        return np.append(balance, self._phase @ change)

    def linearise(self, x: Array) -> None:
        # The balance is linear in the speed on either side of zero, where the solid's upwind side changes.
        fields, increment = x[:-1], np.copysign(SPEED_INCREMENT, x[-1])
        self._by_speed = (self._balance(fields, x[-1] + increment) - self._balance(fields, x[-1])) / increment
        system = self._steady.system
        system.linearise(max(self._shift, self._speed / (LONGEST_STEP * self._medium.width)))
        if system.partition.count and system.partition.last == system.cells:
            last_node = np.einsum("ibi->bi", system.matrix.stencil.positions[-1, :, 1])
            system.matrix.entries[-1, last_node[0]] += self._entering * ~self._given
            system.matrix.entries[-1, last_node[-1]] -= self._entering
        system.solver.factor()
        self._response = self._steady.solve(self._by_speed)

    def solve(self, rhs: Array) -> Array:
        """Block elimination with one refinement: W. Govaerts and J. D. Pryce, BIT 30, 490 (1990).

        A shift of the wave all but solves the Jacobian, so the first solution is a huge shift that drowns the rest.
        It still gives the speed, and with that speed's part taken off the right-hand side, the second is sound.
        """
        speed = 0.0
        for _ in range(2):
            fields = self._steady.solve(rhs[:-1] - speed * self._by_speed)
            correction = (self._phase @ fields - rhs[-1]) / (self._phase @ self._response)
            speed += correction
        return np.append(fields - correction * self._response, speed)


def advance(
    systems: Systems, medium: Medium, wave: Wave, step: float, front_cells: int, tolerance: float
) -> tuple[Wave | None, int]:
    """The wave a time `step` later, on the same mesh, or None; and the iterations spent."""
    equations = WaveEquations(systems, medium, wave, step, front_cells)
    root, spent = newton(equations, equations.start, tolerance, FEW_ITERATIONS)
    if root is None and systems.problem.has_non_lipschitz:
        # Across a cut-off, a full step may be right although the next correction is larger.
        root, more = newton(equations, equations.start, tolerance, DEAD_CORE_ITERATIONS * FEW_ITERATIONS, damped=False)
        spent += more
    return None if root is None else equations.unpack(root), spent
