"""What results show of an ideal gas besides its concentrations: mole fractions and the pressure."""

from collections.abc import Sequence

import numpy as np

from catwave.cases import GAS_CONSTANT, PRESSURE, VELOCITY, Case
from catwave.cases.descriptions import FieldInfo
from catwave.meshes.basis import Array
from catwave.models.unknowns import COMPRESSION, Unknown, auxiliary


def stream_unknowns(case: Case, phase: str | None) -> list[Unknown]:
    """The velocity and, if the pressure drops, that and the compression."""
    if not (case.gas and case.gas.velocity):
        return []
    unknowns = [Unknown(_free_name(case, "velocity"), VELOCITY, case.gas.velocity, phase)]
    if case.gas.pressure:
        unknowns.append(Unknown(_pressure_name(case), PRESSURE, case.gas.pressure, phase))
        unknowns.append(auxiliary(case, COMPRESSION, 1.0, phase))
    return unknowns


class Mixture:
    """The gas in the first phase of a model. `in_stream`, it has the stream's pressure, and in a granule its own."""

    def __init__(self, case: Case, unknowns: Sequence[Unknown], in_stream: bool) -> None:
        self._case, self._in_stream, taken = case, in_stream, {*case.species, *(u.name for u in unknowns)}
        taken |= {f"{name}_{end}" for name in case.species for end in (case.inner.ends if case.inner else ())}
        firsts = {each.substance: i for i, each in reversed(list(enumerate(unknowns)))}
        self._species = {name: firsts[name] for name, given in case.species.items() if given.mobile}
        self._temperature, self._pressure, self._velocity = map(firsts.get, ("T", PRESSURE, VELOCITY))
        self._gaseous = [each.substance in self._species for each in unknowns]
        self._compression = [each.substance == COMPRESSION for each in unknowns]
        phase = unknowns[next(iter(self._species.values()))].phase
        shown = [FieldInfo(f"y_{name}", name, "fraction", phase, bounds=(0, 1)) for name in self._species]
        shown.append(FieldInfo(_pressure_name(case), PRESSURE, "pressure", phase))
        self._columns = [k for k, each in enumerate(shown) if each.name not in taken]
        self.infos = [shown[k] for k in self._columns]
        """Of the fields that are not among the unknowns."""

    def __call__(self, values: Array) -> dict[str, Array]:
        """Those fields, from `values[..., unknown]`."""
        amounts = np.maximum(values[..., list(self._species.values())], 0)
        total = amounts.sum(axis=-1, keepdims=True)
        fractions = np.divide(amounts, total, out=np.zeros_like(amounts), where=total > 0)
        shown = np.concatenate([fractions, self.pressure(values)[..., None]], axis=-1)
        return {each.name: shown[..., k] for each, k in zip(self.infos, self._columns, strict=True)}

    def pressure(self, values: Array) -> Array:
        if self._pressure is not None:
            return values[..., self._pressure]
        if self._in_stream:
            return np.full(values.shape[:-1], self._case.constants["gas.pressure"])
        return self._sum_of_partial_pressures(values)

    def compressed(self, values: Array) -> Array:
        """With the species that flow, in the pores too, scaled so that the partial pressures add up."""
        ratio = self.pressure(values) / self._sum_of_partial_pressures(values)
        return np.where(self._gaseous, values * ratio[..., None], np.where(self._compression, 1.0, values))

    def undiluted(self, values: Array, feeds: Array) -> Array:
        """With the species that flow scaled to the velocity of the feed, so that only reactions change them."""
        if self._velocity is None:
            return values
        return np.where(self._gaseous, values * values[..., [self._velocity]] / feeds[self._velocity], values)

    def _sum_of_partial_pressures(self, values: Array) -> Array:
        i = self._temperature
        temperature = self._case.constants["gas.temperature"] if i is None else values[..., i]
        return np.asarray(values[..., list(self._species.values())].sum(axis=-1) * GAS_CONSTANT * temperature)


def _pressure_name(case: Case) -> str:
    return _free_name(case, "P", "pressure")


def _free_name(case: Case, *names: str) -> str:
    """The first name that no species has, since a case's own names come first."""
    name = next((name for name in names if name not in case.species), names[-1])
    return _free_name(case, f"gas_{name}") if name in case.species else name
