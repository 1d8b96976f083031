"""Where and when a transient's mesh may miss the tolerance, because no mesh could meet it.

Just after a jump in the data, the layer that it starts is arbitrarily thin. And without dispersion, the flow carries
a jump or a corner all the way to the outlet.
"""

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.problem import Problem

EARLY = 0.1  # the part of a layer's lifetime in which its tolerance is eased
BAND = 8  # cells on either side of a carried jump that its wiggles reach


class Leeway:
    def __init__(self, problem: Problem, tolerance: float, breaks: Array) -> None:
        transport, self._length = problem.transport, problem.length
        self._quickest = float(transport.crossing_times(problem.length).min(initial=np.inf))
        self._width = problem.length * tolerance**0.4
        self._breaks, self._joints = np.append(0.0, breaks), problem.initial_joints
        flows = transport.flow > 0
        capacity = transport.capacity[flows]
        speeds = transport.flow[flows] / capacity
        with np.errstate(divide="ignore"):
            spreading = self._width**2 * capacity / (2 * transport.diffusivity[flows])
            fading = -np.log(tolerance) * capacity / transport.exchange[flows]
        leaving = (problem.length + BAND * self._width) / speeds
        self._carriers = sorted(set(zip(speeds, np.minimum(leaving, np.minimum(spreading, fading)), strict=True)))

    def easing(self, age: float, lifetime: float) -> float:
        """The factor on the tolerance at `age` after a jump, when the next answer is due at the age `lifetime`.

        It falls as 1 / age, so that the error still integrates over time to about the tolerance.
        """
        return max(1.0, EARLY * min(lifetime, self._quickest) / age)

    def smallest(self, edges: Array, time: float) -> Array | float:
        """The width below which each cell is not refined: it is zero, except around carried jumps and corners."""
        smallest: Array | float = 0.0
        for speed, lifetime in self._carriers:
            recent = self._breaks[slice(*np.searchsorted(self._breaks, [time - lifetime, time]))]
            places = speed * (time - recent)
            if time < lifetime:
                places = np.append(places, self._joints + speed * time)
            if places.size:
                reach = BAND * self._width
                before, after = np.searchsorted(np.sort(places), [edges[:-1] - reach, edges[1:] + reach])
                smallest = np.maximum(smallest, self._width * (after > before))
        return smallest
