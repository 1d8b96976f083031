"""The parts of a checked case. Every number is in SI, or in the case's own consistent units."""

from collections.abc import Mapping
from dataclasses import dataclass

from catwave.cases.expressions.parser import Formula
from catwave.cases.feeds.signals import Signal
from catwave.cases.spatial import Spatial


@dataclass(frozen=True)
class Field:
    """A species or the temperature. `properties` holds those that were given, by their keys in the case file."""

    feed: Signal
    initial: Spatial
    properties: Mapping[str, Spatial]
    wall_temperature: Signal | None = None


@dataclass(frozen=True)
class Reaction:
    rate: Formula
    stoichiometry: Mapping[str, float]
    heat: float = 0.0
    phase: str | None = None


@dataclass(frozen=True)
class Time:
    end: float
    outputs: tuple[float, ...] = ()


@dataclass(frozen=True)
class Numerics:
    """None leaves the choice to the solver."""

    tolerance: float | None = None
    cells: int | None = None
    degree: int | None = None
    adapt: bool = True
    multirate: bool = True
    max_cells: int | None = None
    scheme: str = "default"
    step: float | None = None
    substeps: int | None = None
    iterations: tuple[int, int] | None = None
