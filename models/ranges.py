"""Watches the properties that depend on the state, whose range cannot be checked before a solve."""

from collections.abc import Mapping, Sequence

import numpy as np

from catwave.cases import Expression
from catwave.cases.descriptions import FieldInfo
from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.meshes.transfer import Measure
from catwave.models.descriptions import Describable, describe
from catwave.solvers.errors import SolverError

# A property may touch zero, as D (1 − θ) does, and the error of the solution then takes it a little past.
SLACK = 1e-3  # of its largest size in the domain

type Watched = tuple[str, Mapping[str, int], int | None]
"""A formula's key, the field behind each of its names, and the only end at which it acts (0 or −1), if any."""


class RangeCheck:
    def __init__(
        self,
        expressions: Mapping[str, Expression],
        watched: Sequence[Watched],
        fields: Sequence[FieldInfo],
        measure: Measure,
    ) -> None:
        self._watched = [
            (expressions[key], seen, end)
            for key, seen, end in watched
            if key in expressions and expressions[key].variables & seen.keys()
        ]
        self._fields, self._measure = fields, measure
        self._lowest = np.array([field.bounds[0] for field in fields])

    def __call__(self, profile: Profile, time: float | None, model: Describable) -> None:
        """Raises if one is out of its range. It goes by the cells' means, which the wiggles at a jump do not move."""
        if not self._watched:
            return
        weights = self._measure.weights(profile)[:, :, None]
        means = (weights * profile.values).sum(axis=1) / weights.sum(axis=1)
        x = np.concatenate([profile.edges[:1], profile.edges[:-1] + profile.widths / 2, profile.edges[-1:]])
        states = np.maximum(np.vstack([profile.values[0, 0], means, profile.values[-1, -1]]), self._lowest)
        for expression, seen, end in self._watched:
            places = slice(1, -1) if end is None else slice(end, end + 1 or None)
            self._check(expression, x[places], states[places], seen, time, model)

    def _check(
        self,
        expression: Expression,
        x: Array,
        states: Array,
        seen: Mapping[str, int],
        time: float | None,
        model: Describable,
    ) -> None:
        used = {name: i for name, i in seen.items() if name in expression.variables}
        values, allowed = expression(x, {name: states[:, i] for name, i in used.items()}), expression.allowed
        finite = np.isfinite(values)
        slack = SLACK * np.abs(values[finite]).max(initial=0)
        beyond = np.where(finite, np.maximum(allowed.low - values, values - allowed.high), np.inf)
        if beyond.max() > slack:
            worst, units = int(beyond.argmax()), describe(model)
            there = {self._fields[i].name: states[worst, i] for i in used.values()}
            state = ", ".join(f"{name} = {units.field_unit(name).text(value)}" for name, value in there.items())
            found = f"is {values[worst]:.4g}" if finite[worst] else "has no finite value"
            moment = "" if time is None else f"at t = {units.time_unit.text(time)} "
            raise SolverError(
                f"{expression.key} must be {allowed.wording_for(values[worst])}, but {moment}it {found} at "
                f"{expression.coordinate} = {units.length_unit.text(x[worst], 4)}, where {state}. "
                "Give it a formula that holds there too."
            )
