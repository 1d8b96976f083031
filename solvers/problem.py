"""All that the solvers know of a model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from catwave.forms.law import Key, Law
from catwave.meshes.basis import Array
from catwave.meshes.transfer import Measure

type Coefficient = float | Callable[[Array], Array]

type Drive = Callable[[float], Array]
"""Takes a time to the rows: flux through the left end, value of the surroundings, and the slope in time of each."""


@dataclass(frozen=True)
class Transport:
    """Typical sizes of each field's coefficients, to estimate speeds and times by."""

    capacity: Array
    flow: Array
    diffusivity: Array
    exchange: Array
    inlet_flow: Array
    least_diffusivity: Array

    def crossing_times(self, length: float) -> Array:
        """How long each field that moves at all takes to cross the domain."""
        conductance = self.flow + self.diffusivity / length
        return np.asarray(self.capacity[conductance > 0] * length / conductance[conductance > 0])


class Problem(Protocol):
    """A balance law with its numbers, on 0 ≤ x ≤ `length`. It holds no mesh: a `System` puts it on one."""

    comm: Any
    law: Law
    length: float
    names: list[str]
    coefficients: dict[Key, Coefficient]
    nonnegative: NDArray[np.bool_]
    same_species: NDArray[np.bool_]
    """Which pairs of fields hold the same thing, in different phases."""
    initial_is_uniform: bool

    @property
    def measure(self) -> Measure: ...

    @property
    def transport(self) -> Transport: ...

    @property
    def scales(self) -> Array:
        """The least size that each field is measured by. A field that grows past it is measured by itself."""

    @property
    def non_lipschitz(self) -> NDArray[np.bool_]:
        """The reactants of which some reaction keeps its pace until they are all but gone, as at orders below one."""

    @property
    def has_non_lipschitz(self) -> bool:
        """Whether there is any such reactant."""

    @property
    def breakpoints(self) -> Array:
        """Where a coefficient has a jump or a corner. Every mesh has edges there."""

    @property
    def initial_breakpoints(self) -> Array: ...

    def initial(self, x: Array) -> Array:
        """The fields at the start, along a new last axis."""

    def cut_off_error(self, field: int, trace: float) -> float:
        """The relative error of the flux into a dead zone, when a species counts as used up below `trace`."""

    def first_edges(self) -> Array:
        """A coarse mesh for adaptivity to start from."""

    def drive(self, start: float, stop: float) -> Drive:
        """The feeds between two neighbouring stops, both ends included."""

    def breaks(self, end: float) -> Array:
        """The times at which a feed jumps or has a corner."""

    def landmarks(self, end: float) -> Array:
        """Further times that a step must not cross, lest it miss a smooth pulse."""
