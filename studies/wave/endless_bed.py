"""The endless bed that a wave runs through."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from catwave import models
from catwave.cases import Case, CaseError, Expression, Signal, names_in
from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.wave.equations import Medium, Wave
from catwave.studies.setup import Setup
from catwave.studies.wave.feed import FeedChemistry, Values

TOLERANCE = 1e-6  # the default
# The rest were chosen by trial.
START_WIDTHS = 40  # the length of the bed on which a wave is lit
REACH = 4  # lengths of decay: how far behind the front the bed acts back on it
FOOT = 0.2  # the part of its conversion at which a species marks the foot of the wave
MAINLY_USED, USED = 0.5, 0.1  # of the largest conversion: a species that marks the front, and one that marks the foot


def check(case: Case) -> None:
    """Refuses a case in which no wave can keep its shape."""
    if not models.model_class(case).carries_waves:
        raise CaseError(f'model: a travelling wave needs model = "bed", and this is a {case.model}. Try `steady`.')
    for key, value in models.build(case, None).expressions.items():
        if case.coordinate in names_in(value.tree):
            raise CaseError(
                f"{key} varies along the bed, so no wave keeps its shape. Give it one value, or follow the front "
                "with `run`."
            )


class EndlessBed:
    """A case's bed without its ends, its initial state and its time. A mesh on it begins at zero.

    Its fields come in pairs: the gas and the solid of each species, and then of the heat.
    """

    def __init__(self, case: Case, comm: Any) -> None:
        self.case = case = replace(case, numerics=replace(case.numerics, scheme="default", adapt=True, cells=None))
        model = models.build(case, comm)
        self._substances, exchange = model.substances, model.transport.exchange
        self.cooled = bool((exchange[::2] != exchange[1::2]).any())

        self.moment = case.time.end if case.time else 0.0
        self.feeds_change = model.forcing.feeds_change or model.forcing.formulas_change
        values = {name: given.feed(self.moment) for name, given in model.given.items()}
        if self.cooled and case.heat and (wall := case.heat.wall_temperature):
            values["T"] = (
                wall(self.moment) if isinstance(wall, Signal) else float(wall(np.zeros(()), {"t": self.moment}))
            )
        # The wave's tail reaches into the feed, so the properties there decide its length.
        self.transport = model.transport_at(np.zeros(1), np.repeat([list(values.values())], 2, axis=1))
        self._films = {name: float(self.transport.exchange[solid]) for name, (_, solid) in self._substances.items()}
        self._walls = self.transport.exchange[::2] - self.transport.exchange[1::2]
        width, speed = max(self._spreading(name) for name in (["T"] if self._films.get("T") else self._substances))
        self.medium = Medium(
            model.forcing.at(self.moment).with_levels(self.spread(values)), width or case.size / START_WIDTHS, speed
        )
        self.feed = FeedChemistry(case, values, self.medium.width, self.moment)
        self.fuels = model.nonnegative & (self.transport.flow > 0) & (self.medium.upstream > 0)

        # A model judges the size of its fields, and how its reactions end, from its feeds and its initial state.
        length, burnt = START_WIDTHS * self.medium.width, next(iter(self.feed.burnt), values)
        fields = {
            name: replace(given, initial=Expression.constant(burnt[name], case.coordinate, length))
            for name, given in model.given.items()
        }
        heat = fields.pop("T", None)
        self.setup = Setup(replace(case, size=length, species=fields, heat=heat), comm, TOLERANCE)

    def spread(self, values: Values) -> Array:
        """The fields where both phases have these values. Pores that no film opens stay empty."""
        pairs = [[values[name], values[name] if film or name == "T" else 0.0] for name, film in self._films.items()]
        return np.ravel(pairs)

    def _spreading(self, name: str) -> tuple[float, float]:
        """How far a species or the heat reaches against the flow, and how fast the flow carries it."""
        transport, fields, film = self.transport, self._substances[name], self._films[name]
        flow = transport.flow[fields].sum()
        width = transport.diffusivity[fields].sum() / flow + (flow / film if film else 0)
        return float(width), float(flow / transport.capacity[fields[: 2 if film else 1]].sum())

    def decay_length(self, speed: float) -> float:
        """The longest distance in which a disturbance falls off by a factor e, upstream of a wave of this speed."""
        transport, width, exponents = self.transport, self.medium.width, []
        drift = transport.flow - speed * transport.capacity
        for (name, fields), wall in zip(self._substances.items(), self._walls, strict=True):
            film = self._films[name]
            if film and not wall and drift[fields].sum() <= 0:  # the wave outruns the flow, so nothing decays upstream
                return np.inf
            # exp(k z / width) solves the pair of equations without reactions where `modes` has a root.
            gas, solid = (Polynomial([0, -drift[i] / width, transport.diffusivity[i] / width**2]) for i in fields)
            gas -= wall
            modes = gas * solid - film * (gas + solid) if film else gas
            exponents += [root.real for root in np.roots(modes.coef[::-1]) if root.real > 0]
        return float(width / min(exponents, default=1.0))

    def conversion(self, profile: Profile) -> Array:
        """The part of each fed species that the gas has lost at the right end. It is zero for other fields."""
        upstream = np.where(self.fuels, self.medium.upstream, np.inf)
        return np.asarray(self.fuels * (1 - profile.values[-1, -1] / upstream))

    def front(self, profile: Profile) -> float:
        """Where the first species that the wave mostly uses has lost half of what it will."""
        conversion = self.conversion(profile)
        return self._place(profile, int(np.argmax(conversion >= MAINLY_USED * conversion.max())), 0.5)

    def foot(self, profile: Profile, part: float = FOOT) -> float:
        """The first place where any species that the wave uses in earnest has lost this part of what it will."""
        conversion = self.conversion(profile)
        used = np.flatnonzero(self.fuels & (conversion >= USED * conversion.max()))
        return min((self._place(profile, int(field), part) for field in used), default=0.0)

    def front_cells(self, wave: Wave) -> int:
        """How many cells the leading front can feel. What happens further downstream hardly acts back on it."""
        reach = self.foot(wave.profile, 0.5) + REACH * self.decay_length(wave.speed)
        return 1 + int(np.searchsorted(wave.profile.edges, reach))

    def _place(self, profile: Profile, field: int, part: float) -> float:
        """Where a field has lost this part of what it will."""
        level = self.medium.upstream[field] * (1 - part * self.conversion(profile)[field])
        return profile.first_fall(field, level) or 0.0
