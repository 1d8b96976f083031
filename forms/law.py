"""The shape of a system of balance laws: everything that decides its compiled forms, and none of its numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

from catwave.forms.terms import Expr

type Key = tuple[str, *tuple[int, ...]]
"""Names a coefficient. A term is in the law if its key is:

- ("capacity", i), ("flow", i), ("diffusivity", i): C, a and D of field i. Where a law has a flow, it has an inlet.
- ("film", i), ("fixed", i): the right end sees the surroundings through a film, or is held at their value.
- ("wall", i): exchange with the surroundings all along.
- ("exchange", i, k): exchange between fields i and k.
- ("yield", j, i), ("fraction", j): reaction j makes field i, in this fraction of the volume.
- Any other key belongs to the kinetics.
"""


class Variable(NamedTuple):
    """A field as the kinetics see it. Below its `trace`, it counts as used up."""

    value: Expr
    trace: Expr


class Kinetics(Protocol):
    """Hashable, and equal to any other with the same formulas."""

    def rates(self, fields: Sequence[Variable], value: Callable[[Key], Expr]) -> list[Expr]:
        """The rate of each reaction."""
        ...


@dataclass(frozen=True)
class Law:
    fields: int
    reactions: int
    degree: int
    exponent: int
    movable: bool
    uniform: tuple[Key, ...]
    varying: tuple[Key, ...]
    kinetics: Kinetics

    @cached_property
    def keys(self) -> tuple[Key, ...]:
        return self.uniform + self.varying

    def indices(self, name: str) -> list[tuple[int, ...]]:
        return [key[1:] for key in self.keys if key[0] == name]

    @property
    def materials(self) -> int:
        """How many coefficient fields the forms read: the varying ones, then the mesh velocity."""
        return len(self.varying) + self.movable

    @cached_property
    def slots(self) -> "Slots":
        return Slots(self.fields, self.reactions, len(self.uniform))


class Slots:
    """Where each number lies in the one vector of constants that all forms of a law share."""

    def __init__(self, fields: int, reactions: int, uniform: int) -> None:
        self.size = 0
        self.elapsed = self._take(1).start  # time since the mesh began to move
        self.lead = self._take(1).start  # zero: the variable that forms are differentiated by, for their rate in time
        self.inflow = self._take(fields)  # total flux through the left end
        self.surroundings = self._take(fields)
        self.inflow_slope = self._take(fields)
        self.surroundings_slope = self._take(fields)
        self.drive = slice(self.inflow.start, self.size)
        self.traces = self._take(fields)
        self.selected = self._take(reactions)  # weights of the reactions in the integral of their rates
        self.uniform = self._take(uniform)

    def _take(self, count: int) -> slice:
        self.size += count
        return slice(self.size - count, self.size)
