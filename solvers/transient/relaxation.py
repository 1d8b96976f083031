"""Where and when a transient's mesh may miss the tolerance, because no mesh could meet it.

Just after a jump in the data, the layer that it starts is arbitrarily thin. And without dispersion, the flow carries
a jump or a corner all the way to the outlet.
"""

import numpy as np
from numpy.typing import NDArray

from catwave.meshes.basis import Array
from catwave.solvers.problem import Problem

EARLY = 0.1  # the part of a layer's lifetime in which its tolerance is eased
LASTING = 4  # a layer lives for this many times to cross the domain, if no output or break comes first
BAND = 8  # cells on either side of a carried jump that its wiggles reach


class ToleranceRelaxation:
    def __init__(self, problem: Problem, tolerance: float, breaks: Array) -> None:
        transport = problem.transport
        self._quickest = float(transport.crossing_times(problem.length).min(initial=np.inf))
        self.width = problem.length * tolerance**0.4
        self._breaks, self._breakpoints = breaks, problem.initial_breakpoints
        self._speed = (transport.flow / transport.capacity).max()
        self._diffusivity = (transport.diffusivity / transport.capacity).max()
        flows = transport.flow > 0
        capacity = transport.capacity[flows]
        speeds = transport.flow[flows] / capacity
        with np.errstate(divide="ignore"):
            spreading = self.width**2 * capacity / (2 * transport.least_diffusivity[flows])
            fading = -np.log(tolerance) * capacity / transport.exchange[flows]
        leaving = (problem.length + BAND * self.width) / speeds
        self._carriers = sorted(set(zip(speeds, np.minimum(leaving, np.minimum(spreading, fading)), strict=True)))

    def factor(self, age: float, lifetime: float) -> float:
        """The factor on the tolerance at `age` after a jump, when the next answer is due at the age `lifetime`.

        It falls as 1 / age, so that the error still integrates over time to about the tolerance.
        """
        return max(1.0, EARLY * min(lifetime, LASTING * self._quickest) / age)

    def mesh_factor(self, age: float, lifetime: float, widths: Array) -> Array | float:
        """As `easing`, but less in wide cells: what they misplace takes long to even out, longer than a short pulse."""
        factor = self.factor(age, lifetime)
        if factor == 1:
            return factor
        lifetime = min(lifetime, self._quickest)
        # A short pulse also leaves less behind for the misplaced part to be compared with.
        reach = lifetime * (self._speed + self._diffusivity / widths) / widths * (lifetime / self._quickest) ** 0.25
        return np.asarray(np.minimum(np.maximum(reach, 1), factor))

    def jump_cells(self, edges: Array, time: float) -> NDArray[np.bool_]:
        """The cells around the jumps and corners that the flow is carrying. They are not refined below `width`."""
        jump_cells = np.zeros(len(edges) - 1, dtype=bool)
        for speed, lifetime in self._carriers:
            recent = self._breaks[slice(*np.searchsorted(self._breaks, [time - lifetime, time], side="right"))]
            places = speed * (time - recent)
            if time < lifetime:
                places = np.append(places, self._breakpoints + speed * time)
            if places.size:
                reach = BAND * self.width
                before, after = np.searchsorted(np.sort(places), [edges[:-1] - reach, edges[1:] + reach])
                jump_cells |= after > before
        return jump_cells
