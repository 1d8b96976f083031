"""The endless bed that a wave runs through."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from catwave.cases import Case, CaseError, Number, Spatial
from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.models.scales import rate_at
from catwave.solvers.travelling import Medium
from catwave.studies.groundwork import Setup

TOLERANCE = 1e-6
START_WIDTHS = 40  # the length of the bed on which a wave is lit
FOOT = 0.2  # the part of its conversion at which a species marks the foot of the wave


def check(case: Case) -> None:
    """Refuses a case in which no wave can keep its shape."""
    if case.model != "bed":
        raise CaseError(f'model: a travelling wave needs model = "bed", and this is a {case.model}. Try `steady`.')
    tables = {f"species.{name}": given for name, given in case.species.items()} | {"heat": case.heat}
    properties = {"geometry.porosity": case.porosity} | {
        f"{table}.{key}": value for table, given in tables.items() if given for key, value in given.properties.items()
    }
    for key, value in properties.items():
        if value is not None and value.uniform is None:
            raise CaseError(
                f"{key} varies along the bed, so no wave keeps its shape. Give it one value, or follow the front "
                "with `run`."
            )


class EndlessBed:
    """A case's bed without its length, its initial state and its time. A mesh on it begins at zero."""

    def __init__(self, case: Case, comm: Any) -> None:
        self.real_length = case.size
        self._gas = (case.porosity and case.porosity.uniform) or 0.0
        self.moment = case.time.end if case.time else 0.0
        numerics = replace(case.numerics, scheme="default", adapt=True, cells=None)
        model = Setup(replace(case, numerics=numerics), comm).model
        self.feeds = {name: given.feed(self.moment) for name, given in model.given.items()}
        self.feeds_change = model.feeds_change()
        self.transport, self.families = model.transport, model.families
        self.films = {name: float(self.transport.exchange[solid]) for name, (_, solid) in self.families.items()}
        self.walls = self.transport.exchange[::2] - self.transport.exchange[1::2]
        self.cooled = bool(self.walls.any())
        if self.cooled and case.heat and case.heat.wall_temperature:
            self.feeds["T"] = case.heat.wall_temperature(self.moment)

        upstream = self.spread(self.feeds)
        leading = ["T"] if case.heat and self.films["T"] else list(self.families)
        width, speed = max(self._spreading(name) for name in leading)
        self.medium = Medium(upstream, width or case.size / START_WIDTHS, speed)
        length = START_WIDTHS * self.medium.width
        fed = {
            name: replace(given, initial=Spatial(Number(self.feeds[name]), case.coordinate, length))
            for name, given in model.given.items()
        }
        heat = fed.pop("T", None)
        self.setup = Setup(replace(case, size=length, species=fed, heat=heat, numerics=numerics), comm, TOLERANCE)
        self.fuels = model.nonnegative & (self.transport.flow > 0) & (upstream > 0)

    def spread(self, values: dict[str, float]) -> Array:
        """The fields where both phases have these values. Pores that no film opens stay empty."""
        return np.ravel([[values[name], values[name] * (name == "T" or film > 0)] for name, film in self.films.items()])

    def _spreading(self, name: str) -> tuple[float, float]:
        """How far a species or the heat reaches against the flow, and how fast the flow carries it."""
        transport, fields, film = self.transport, self.families[name], self.films[name]
        flow = transport.flow[fields].sum()
        width = transport.diffusivity[fields].sum() / flow + (flow / film if film else 0)
        return float(width), float(flow / transport.capacity[fields[: 2 if film else 1]].sum())

    def decay_length(self, speed: float) -> float:
        """The longest distance in which a disturbance falls off upstream by a factor e. It is endless if the wave
        outruns the flow that should carry its heat or a species.
        """
        transport, width, rates = self.transport, self.medium.width, []
        drift = transport.flow - speed * transport.capacity
        for (name, fields), wall in zip(self.families.items(), self.walls, strict=True):
            if not wall and self.films[name] and drift[fields].sum() <= 0:
                return np.inf
            gas, solid = (Polynomial([0, -drift[i] / width, transport.diffusivity[i] / width**2]) for i in fields)
            gas -= wall
            film = self.films[name]
            modes = gas * solid - film * (gas + solid) if film else gas
            rates += [root.real for root in np.roots(modes.coef[::-1]) if root.real > 0]
        return width / min(rates, default=1.0)

    def pace(self, name: str, values: dict[str, float]) -> float:
        """The part of a reactant that a reaction would use at these values, per unit length of the gas's way."""
        case = self.setup.case
        reaction = case.reactions[name]
        rate = rate_at(case, reaction, values) * (self._gas if reaction.phase == "gas" else 1 - self._gas)
        used = [
            -rate * change / values[species] for species, change in reaction.stoichiometry.items() if values[species]
        ]
        return max([0.0, *used]) / (case.velocity or 1)

    @cached_property
    def idling(self) -> dict[str, float]:
        """The `pace` of each reaction in the feed as it is."""
        return {name: self.pace(name, self.feeds) for name in self.setup.case.reactions}

    def conversion(self, profile: Profile) -> Array:
        """The part of each fed species that the gas has lost at the right end. It is zero for other fields."""
        upstream = np.where(self.fuels, self.medium.upstream, np.inf)
        return np.asarray(self.fuels * (1 - profile.values[-1, -1] / upstream))

    def front(self, profile: Profile) -> float:
        """Where the first species that the wave mostly uses has lost half of what it will."""
        conversion = self.conversion(profile)
        return self._place(profile, int(np.argmax(conversion >= conversion.max() / 2)), 0.5)

    def foot(self, profile: Profile) -> float:
        """Where the wave begins to use any species in earnest."""
        conversion = self.conversion(profile)
        used = np.flatnonzero(self.fuels & (conversion >= conversion.max() / 10))
        return min((self._place(profile, int(field), FOOT) for field in used), default=0.0)

    def _place(self, profile: Profile, field: int, part: float) -> float:
        level = self.medium.upstream[field] * (1 - part * self.conversion(profile)[field])
        return profile.first_fall(field, level) or 0.0
