"""Integrates one subdomain over a window of time, in steps of its own."""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.problem import BoundaryData
from catwave.solvers.step_size import SAFETY
from catwave.solvers.system import INTERIOR, STORAGE
from catwave.solvers.transient.dense_output import DenseOutput
from catwave.solvers.transient.rosenbrock import RosenbrockStep, RosenbrockStepper, Tolerances
from catwave.solvers.transient.schemes import StepRequest, moved

MOST_STEPS = 1000  # a subdomain that would need more has met something that the window was not planned for


@dataclass(frozen=True)
class InterfaceFlux:
    """The flux between two subdomains in a window: the parabola in time with these end values and this integral."""

    window: float
    first: Array
    last: Array
    total: Array

    def at(self, time: float) -> tuple[Array, Array]:
        """The flux and its time derivative, at a time since the window began."""
        s, rise, arch = time / self.window, self.last - self.first, self._arch
        return self.first + s * rise + arch * s * (1 - s), (rise + arch * (1 - 2 * s)) / self.window

    def passed(self, time: float) -> Array:
        """The flux's integral from the start of the window to `time`."""
        s = time / self.window
        return time * (self.first + s * (self.last - self.first) / 2 + self._arch * s * (1 / 2 - s / 3))

    @property
    def _arch(self) -> Array:
        """Four times the height of the parabola above its chord."""
        return 6 * self.total / self.window - 3 * (self.first + self.last)


class SubdomainIntegration:
    """One subdomain during one window.

    `inflow` comes from the subdomain before. The cell beyond the right end follows the `slopes` of the last window.
    """

    def __init__(
        self, stepper: RosenbrockStepper, request: StepRequest, inflow: InterfaceFlux | None, slopes: Array
    ) -> None:
        self._stepper, self._request, self._inflow = stepper, request, inflow
        self.subdomain = subdomain = stepper.system.subdomain
        beyond = [min(subdomain.last, request.profile.cells - 1)] * 2
        self._halo, self._halo_slope = request.profile.values[beyond], slopes[beyond]
        self.profile: Profile = request.profile.part(subdomain.first, subdomain.last)
        self.quadratures = np.zeros((STORAGE, slopes.shape[2]))
        self.passed: dict[float, Array] = {}
        """How much had left the counted cells to the right, after each step."""
        self.next_size, self.rejected = request.size, 0
        self._steps: list[tuple[float, DenseOutput]] = []

    def integrate(self, size: float) -> bool:
        """Steps to the end of the window, trying `size` first. Returns False if the steps become too small."""
        request, subdomain, time = self._request, self.subdomain, 0.0
        tolerances = Tolerances(
            request.tolerances.values[subdomain.first : subdomain.last], request.tolerances.quadratures
        )
        velocity = None if request.velocity is None else request.velocity[subdomain.first : subdomain.last + 1]
        while time < request.size:
            if size < request.size / MOST_STEPS:
                return False
            self._place(time)
            remaining = request.size - time
            even = remaining / np.ceil(SAFETY * remaining / size)  # equal steps leave no sliver at the end
            advance = self._stepper.advance(self.profile.values, tolerances, self._boundary, time, even)
            self.rejected += self._stepper.rejected
            if not isinstance(advance, RosenbrockStep):
                size = advance
                continue
            self._steps += [(time, advance.dense)] if advance.dense else []
            size = self.next_size = advance.next_size
            self.profile = Profile(moved(self.profile.edges, velocity, advance.size), advance.values)
            self.quadratures += advance.quadratures
            time = request.size if advance.size >= remaining else time + advance.size
            self.passed[time] = (self._inflow.passed(time) if self._inflow else 0) - self.quadratures[INTERIOR]
        return True

    @property
    def is_dense(self) -> bool:
        return bool(self._steps)

    def counted_values(self, time: float) -> Array:
        """The fields in the counted cells, at a time within the window that has been integrated. Collective."""
        start, dense = self._steps[bisect_right(self._steps, time, key=lambda step: step[0]) - 1]
        self._place(start)
        return dense.values(time - start)[: self.subdomain.counted - self.subdomain.first]

    def outflow(self, time: float) -> Array:
        """The flux out of the counted cells, at the time that the profile has reached."""
        system = self._stepper.system
        self._place(time)
        system.load(self.profile.values[system.partition.owned], self._boundary(time))
        entering = self._inflow.at(time)[0] if self._inflow else 0
        return np.asarray(entering - system.partition.sum(system.totals(system.parts()))[INTERIOR])

    def _place(self, time: float) -> None:
        """Sets the mesh and the cell beyond its right end to where they are at a time within the window."""
        edges, velocity, system = self._request.profile.edges, self._request.velocity, self._stepper.system
        system.place(moved(edges, velocity, time), velocity)
        system.halo = np.array([self._halo + time * self._halo_slope, self._halo_slope])

    def _boundary(self, time: float) -> BoundaryData:
        """The boundary data at a time within the window, with the `inflow` from the subdomain before."""
        boundary = self._request.boundary(self._request.time + time)
        return boundary.with_interface(*self._inflow.at(time)) if self._inflow else boundary
