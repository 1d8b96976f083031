"""What the reactions can do to a bed's feed, judged from the case alone."""

from functools import cached_property

import numpy as np

from catwave.cases import Case, Expression
from catwave.meshes.basis import Array
from catwave.models.scales import running

# All were chosen by trial.
BRISK = 5  # a reaction is alight if it could use up its reactant this many times over within the bed's width
LEVELLED = 1 / 3  # or, if its rate levels off below that, once it has this part of its best
RISES = np.geomspace(0.1, 1000, 130)  # the temperatures tried for that, in adiabatic rises above the feed
HOTTER = 1.5  # the second try is this many times as far above the feed as the first

type Values = dict[str, float]
"""The value of each species and of `T`."""


class FeedChemistry:
    """The reactions of a case in a feed of these `values`, at a `time`. `width` is the typical width of a front."""

    def __init__(self, case: Case, values: Values, width: float, time: float) -> None:
        self.case, self.values, self._width, self._time = case, values, width, time

    def consumption(self, name: str, values: Values) -> float:
        """The part of a reactant that a reaction would use at these values, per unit length of the gas's way."""
        case, reaction = self.case, self.case.reactions[name]
        gas = (case.porosity and case.porosity.uniform) or 0.0
        rate = float(running(reaction, self._value(reaction.rate, values), values)) * (
            gas if reaction.phase == "gas" else 1 - gas
        )
        used = [-rate * change / values[name] for name, change in reaction.stoichiometry.items() if values[name]]
        return max([0.0, *used]) / (case.velocity or 1)

    @cached_property
    def cold_consumption(self) -> dict[str, float]:
        """The consumption by each reaction in the feed as it is."""
        return {name: self.consumption(name, self.values) for name in self.case.reactions}

    @cached_property
    def burnt(self) -> list[Values]:
        """States that might lie behind a front: just hot enough to burn briskly, and then hotter."""
        case, cold = self.case, self.values
        spent, rise = self._burn(list(case.reactions))
        if rise <= 0:
            return [spent]
        ladder = (cold["T"] + rise * RISES).tolist()
        consumptions = np.array(
            [[self.consumption(name, cold | {"T": level}) for name in case.reactions] for level in ladder]
        )
        if not consumptions.any():
            return []
        lit = consumptions >= min(BRISK / self._width, LEVELLED * consumptions.max())
        first = int(lit.any(axis=1).argmax())
        # A slower fuel may pass the first front unburnt. A reaction that waits for an intermediate has no rate yet.
        leading = [name for j, name in enumerate(case.reactions) if lit[first, j] or not consumptions[first, j]]
        hotter = cold["T"] + max(rise, HOTTER * (ladder[first] - cold["T"]))
        return [self._burn(leading)[0] | {"T": ladder[first]}, spent | {"T": hotter}]

    def _value(self, formula: Expression, values: Values) -> Array:
        return formula(np.zeros(()), {**values, "t": self._time})

    def _burn(self, names: list[str]) -> tuple[Values, float]:
        """What is left when these reactions have run to their end, and how much that heats the gas."""
        left, heat = dict(self.values), 0.0
        released = {name: float(self._value(self.case.reactions[name].heat, self.values)) for name in names}
        for reaction in sorted(names, key=lambda name: -released[name]) * len(names):
            changes = self.case.reactions[reaction].stoichiometry
            extent = min((left[name] / -change for name, change in changes.items() if change < 0), default=0.0)
            left |= {name: max(left[name] + change * extent, 0.0) for name, change in changes.items()}
            heat += released[reaction] * extent
        capacity = self.case.heat and float(self._value(self.case.heat.properties["gas_capacity"], self.values))
        return left, heat / capacity if capacity else 0.0
