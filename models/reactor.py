"""What all models share: from a list of unknown fields and the case's chemistry to a `Problem`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from catwave.cases import Case, Expression, Field, Signal
from catwave.cases.descriptions import FieldInfo
from catwave.forms.law import Key, Law
from catwave.meshes.basis import Array
from catwave.meshes.transfer import Measure
from catwave.models.kinetics import Chemistry, compile_rate
from catwave.models.scales import Depletion, least_scales
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.problem import Coefficient, Drive, Transport

type Quantities = dict[str, float | None]


@dataclass(frozen=True)
class Unknown:
    """One field. Its `family` is the species or `T` that it holds some of; `terms` are named as in `Law`."""

    name: str
    family: str
    given: Field
    terms: dict[str, Coefficient]
    surroundings: Signal | None = None
    phase: str | None = None
    exchanges: dict[str, Coefficient] = field(default_factory=dict)
    """Film coefficients, by the name of the other field."""


def product(*factors: Expression | Coefficient) -> Coefficient:
    """A number if all the factors are uniform, and otherwise a function of position."""
    plain = [f.uniform if isinstance(f, Expression) and f.uniform is not None else f for f in factors]
    number = float(np.prod([factor for factor in plain if not callable(factor)]))
    functions = [factor for factor in plain if callable(factor)]
    return (lambda x: number * np.prod([function(x) for function in functions], axis=0)) if functions else number


def value_at(coefficient: Coefficient, x: Array) -> Array:
    return coefficient(x) if callable(coefficient) else np.full(x.shape, coefficient)


def wall_signal(given: Field) -> Signal | None:
    assert not isinstance(given.wall_temperature, Expression)
    return given.wall_temperature


def ratio(numerator: float | None, denominator: float | None) -> float | None:
    return float(numerator / denominator) if numerator is not None and denominator else None


class Reactor(ABC):
    """A model lists its `unknowns` and names its quantities. The rest of `Problem` follows from them."""

    degree: ClassVar[int]
    tolerance: ClassVar[float]
    """The defaults of a transient."""
    carries_waves: ClassVar[bool] = False
    """Whether `wave` can solve it: its fields come in pairs of a gas that flows and a solid that stands."""
    title: ClassVar[str] = "Reactor"
    """What a report calls the body."""
    flows: ClassVar[bool] = True
    """Whether a stream passes along the coordinate. If none does, the coordinate runs from a centre to a surface."""

    def __init__(self, case: Case, comm: Any) -> None:
        self.case, self.comm, self.length = case, comm, case.size
        self.fields = self.unknowns()
        self.names = [unknown.name for unknown in self.fields]
        self.field_infos = [
            FieldInfo(
                each.name, each.family, "concentration" if each.family in case.species else "temperature", each.phase
            )
            for each in self.fields
        ]
        self.nonnegative = np.array([unknown.family in case.species for unknown in self.fields])
        self.same_species = np.array([[one.family == other.family for one in self.fields] for other in self.fields])
        self.coefficients: dict[Key, Coefficient] = {}
        for i, unknown in enumerate(self.fields):
            self.coefficients |= {(term, i): value for term, value in unknown.terms.items()}
            self.coefficients |= {("exchange", i, self.names.index(k)): v for k, v in unknown.exchanges.items()}
        chemistry = self._add_reactions()
        varying = tuple(key for key, value in self.coefficients.items() if callable(value))
        uniform = tuple(key for key in self.coefficients if key not in varying)
        euler = case.numerics.scheme == "euler"
        movable = not varying and not euler and any("flow" in unknown.terms for unknown in self.fields)
        degree = 0 if euler else case.numerics.degree or self.degree
        self.law = Law(
            len(self.fields), len(case.reactions), degree, self.exponent, movable, uniform, varying, chemistry
        )
        self.initial_is_uniform = all(unknown.given.initial.uniform is not None for unknown in self.fields)

    @property
    def exponent(self) -> int:
        """The α of the weight x^α."""
        return 0

    @abstractmethod
    def unknowns(self) -> list[Unknown]: ...

    @abstractmethod
    def first_edges(self) -> Array: ...

    @abstractmethod
    def observe(self, post: PostProcessor) -> Quantities:
        """The model's own quantities of one state."""

    def over_run(self, mean_inflow: Array, steady: Callable[[], PostProcessor | None]) -> Quantities:
        """The model's own quantities of a whole run. `steady` finds the state that it would settle to."""
        return {}

    def fraction(self, phase: str | None) -> Coefficient:
        """The part of the volume that a phase takes."""
        return 1.0

    def quantities(self, post: PostProcessor) -> Quantities:
        """All quantities of one state."""
        peaks = {f"max.{self.names[i]}": post.limited.peak(i) for i in self.families.get("T", ())}
        integrals = post.reaction_integrals
        shares = {f"share.{name}": ratio(integrals[j], integrals.sum()) for j, name in enumerate(self.case.reactions)}
        return self.observe(post) | peaks | shares

    @cached_property
    def given(self) -> dict[str, Field]:
        """The species, then the heat as `T`."""
        return {**self.case.species, **({"T": self.case.heat} if self.case.heat else {})}

    @cached_property
    def families(self) -> dict[str, list[int]]:
        return {name: [i for i, unknown in enumerate(self.fields) if unknown.family == name] for name in self.given}

    def _add_reactions(self) -> Chemistry:
        absolute = "T" in self._ranges and self._ranges["T"][0] > 0
        rates = []
        for j, reaction in enumerate(self.case.reactions.values()):
            seen = {unknown.family: i for i, unknown in enumerate(self.fields) if unknown.phase == reaction.phase}
            rate, constants = compile_rate(j, reaction, seen, self.case.constants, frozenset([] if absolute else "T"))
            rates.append(rate)
            yields = {**reaction.stoichiometry, **({"T": float(reaction.heat(np.zeros(())))} if "T" in seen else {})}
            self.coefficients |= constants | {("yield", j, seen[name]): value for name, value in yields.items()}
            self.coefficients["fraction", j] = self.fraction(reaction.phase)
        return Chemistry(tuple(rates), absolute)

    @cached_property
    def _probes(self) -> Array:
        breakpoints = np.union1d(np.concatenate([self.breakpoints, self.initial_breakpoints]), [0, self.length])
        return np.concatenate([np.linspace(0, self.length, 129), (breakpoints[1:] + breakpoints[:-1]) / 2])

    @cached_property
    def _ranges(self) -> dict[str, tuple[float, float]]:
        """The least and the greatest value that the case gives each species and `T`."""
        ranges = {}
        for name, given in self.given.items():
            initial = given.initial
            values = [initial.uniform] if initial.uniform is not None else initial(self._probes).tolist()
            for signal in filter(None, (given.feed, wall_signal(given))):
                values.extend(signal.bounds(self.case.time.end) if self.case.time else [signal(0.0)])
            ranges[name] = (min(values), max(values))
        return ranges

    @cached_property
    def _family_scales(self) -> dict[str, float]:
        largest = {name: max(-low, high) for name, (low, high) in self._ranges.items()}
        times = self.transport.crossing_times(self.length)
        return least_scales(self.case, largest, float(times.max()) if times.size else 1.0)

    @cached_property
    def scales(self) -> Array:
        return np.array([self._family_scales[unknown.family] for unknown in self.fields])

    @cached_property
    def _depletions(self) -> dict[str, Depletion]:
        return {name: Depletion(self.case, name, self._family_scales) for name in self.case.species}

    @cached_property
    def non_lipschitz(self) -> NDArray[np.bool_]:
        return np.array(
            [each.family != "T" and self._depletions[each.family].has_non_lipschitz for each in self.fields]
        )

    def cut_off_error(self, field: int, trace: float) -> float:
        return self._depletions[self.fields[field].family].cut_off_error(trace / self.scales[field])

    @cached_property
    def has_non_lipschitz(self) -> bool:
        return bool(self.non_lipschitz.any())

    @cached_property
    def transport(self) -> Transport:
        typical = {term: np.zeros(len(self.fields)) for term in ("capacity", "flow", "diffusivity", "exchange", "wall")}
        for (term, *fields), value in self.coefficients.items():
            if term in typical:
                typical[term][fields] += value(self._probes).mean() if callable(value) else value
        exchange = typical["exchange"] + typical["wall"]
        inlet = np.concatenate([value_at(unknown.terms.get("flow", 0.0), np.zeros(1)) for unknown in self.fields])
        least = typical["diffusivity"].copy()
        for i, unknown in enumerate(self.fields):
            if callable(diffusivity := unknown.terms.get("diffusivity")):
                least[i] = diffusivity(self._probes).min()
        return Transport(typical["capacity"], typical["flow"], typical["diffusivity"], exchange, inlet, least)

    @cached_property
    def measure(self) -> Measure:
        capacities: list[Any] = [unknown.terms["capacity"] for unknown in self.fields]
        if any(map(callable, capacities)):
            return Measure(self.exponent, lambda x: np.stack([value_at(each, x) for each in capacities], axis=-1))
        return Measure(self.exponent, np.array(capacities))

    @cached_property
    def breakpoints(self) -> Array:
        properties = [spatial for given in self.given.values() for spatial in given.properties.values()]
        return self._breakpoints_of([*properties, *filter(None, [self.case.porosity])])

    @cached_property
    def initial_breakpoints(self) -> Array:
        return self._breakpoints_of([given.initial for given in self.given.values()])

    def _breakpoints_of(self, values: Sequence[Expression]) -> Array:
        places = np.array([0, *sorted(place for value in values for place in value.breaks)])
        apart = (np.diff(places) > 1e-9 * self.length) & (places[1:] < (1 - 1e-9) * self.length)
        return np.asarray(places[1:][apart], dtype=float)

    def initial(self, x: Array) -> Array:
        return np.stack([np.broadcast_to(unknown.given.initial(x), x.shape) for unknown in self.fields], axis=-1)

    @cached_property
    def _signals(self) -> list[tuple[int, int, float, Signal]]:
        """Each entry of the drive that is not zero: its row, its field, and a factor on a signal."""
        signals = []
        for i, unknown in enumerate(self.fields):
            if "flow" in unknown.terms:
                signals.append((0, i, float(self.transport.inlet_flow[i]), unknown.given.feed))
            if unknown.surroundings:
                signals.append((1, i, 1.0, unknown.surroundings))
        return signals

    def drive(self, start: float, stop: float) -> Drive:
        fixed, changing = np.zeros((4, len(self.fields))), []
        for row, i, factor, signal in self._signals:
            if signal.constant is None:
                changing.append((row, i, factor, signal.piece(start, stop)))
            else:
                fixed[row, i] = factor * signal.constant

        def at(time: float) -> Array:
            drive = fixed.copy() if changing else fixed
            for row, i, factor, piece in changing:
                value, slope = piece(min(max(time, start), stop))
                drive[row, i], drive[row + 2, i] = factor * value, factor * slope
            return drive

        return at

    def mean_drive(self) -> Array:
        """The drive of steady studies: each feed at its mean over the run, or at time zero if there is no run."""
        drive = np.zeros((4, len(self.fields)))
        for row, i, factor, signal in self._signals:
            drive[row, i] = factor * (signal.mean(self.case.time.end) if self.case.time else signal(0.0))
        return drive

    def feeds(self, drive: Array) -> dict[str, float]:
        """The feed of each species and of `T` under a drive."""
        return {
            self.fields[i].family: float(drive[row, i] / factor)
            for row, i, factor, signal in reversed(self._signals)
            if signal is self.fields[i].given.feed
        }

    def feeds_change(self) -> bool:
        end = self.case.time.end if self.case.time else None
        return any(
            signal.constant is None and (end is None or np.ptp(signal.bounds(end)) > 0) for *_, signal in self._signals
        )

    def breaks(self, end: float) -> Array:
        return np.unique(np.concatenate([signal.breaks(end) for *_, signal in self._signals]))

    def landmarks(self, end: float) -> Array:
        return np.unique(np.concatenate([signal.landmarks(end) for *_, signal in self._signals]))
