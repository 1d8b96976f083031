"""A checked case."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from catwave.cases.errors import CaseError, advice, closest, listed, shown
from catwave.cases.overrides import Document, locate, overridden, with_value
from catwave.cases.parts import Field, Numerics, Reaction, Time
from catwave.cases.reading.reader import CachedValue, Reader
from catwave.cases.remarks import Remarks, remarks_on
from catwave.cases.schema import FORMAT
from catwave.cases.spatial import Spatial
from catwave.cases.units.dimensions import Dimension


@dataclass(frozen=True)
class Source:
    """The tables that a case was read from, and what reading them left behind."""

    name: str
    folder: Path
    document: Document
    cached_values: Mapping[str, CachedValue] = field(default_factory=dict)
    numbers: Mapping[str, float] = field(default_factory=dict)
    inlined: Mapping[str, Document] = field(default_factory=dict)
    dimensions: Mapping[str, Dimension | None] = field(default_factory=dict)
    """Of the parameters and the species, by name."""


@dataclass(frozen=True)
class Case:
    """What to solve. Numbers are in SI if `si`, and otherwise in the case's own consistent units."""

    name: str
    title: str
    model: str
    coordinate: str
    parameters: Mapping[str, float]
    size: float
    shape: str | None
    porosity: Spatial | None
    velocity: float | None
    species: Mapping[str, Field]
    heat: Field | None
    reactions: Mapping[str, Reaction]
    time: Time | None
    numerics: Numerics
    si: bool
    source: Source = field(repr=False, compare=False)

    def __repr__(self) -> str:
        parts = {"species": self.species, "reactions": self.reactions, "parameters": self.parameters}
        names = "".join(f"; {kind} {listed(each)}" for kind, each in parts.items() if each)
        return f"<Case {self.title!r}: a {self.model}{' with heat' if self.heat else ''}{names}>"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or bridged in reading the case and its feed files."""
        return self._remarks.notes

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is valid in the case, but probably not what was meant."""
        return self._remarks.warnings

    @cached_property
    def _remarks(self) -> Remarks:
        values = ((key, cached.result) for key, cached in self.source.cached_values.items())
        return remarks_on(self.source.document, self.parameters, values, self.time.end if self.time else None)

    def replace(self, overrides: Mapping[str, object]) -> "Case":
        """The case with these parameters or dotted keys changed, checked again. None removes a key."""
        return build(self.source, overrides)

    def value_of(self, name: str) -> float:
        """The value of a parameter, or of a dotted key that holds one number."""
        key = ".".join(locate(self.source.document, name))
        numbers = {f"parameters.{name}": value for name, value in self.parameters.items()} | dict(self.source.numbers)
        for section, part in (("time", self.time), ("numerics", self.numerics)):
            settings = vars(part).items() if part else ()
            numbers |= {f"{section}.{name}": float(value) for name, value in settings if type(value) in (int, float)}
        if key not in numbers:
            hint = "" if key in self.source.cached_values else advice(key, numbers)
            raise CaseError(f"{shown(name)} does not hold a single number in this case. {hint}".strip())
        return numbers[key]

    def to_toml(self) -> str:
        """The case file that gives this case from any folder."""
        import tomli_w

        return tomli_w.dumps(self._standalone())

    def fingerprint(self, ignore: Iterable[str] = ()) -> str:
        """A hash of the content, leaving out these parameters or dotted keys."""
        document = self._standalone()
        for name in ignore:
            document = with_value(document, locate(self.source.document, name), None)
        # The order of the species is that of the unknowns; no other order matters.
        content = json.dumps([_canonical(document), list(document.get("species", ()))], sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()

    def _standalone(self) -> Document:
        document = {"format": FORMAT} | self.source.document
        for key, points in self.source.inlined.items():
            document = with_value(document, key.split("."), points)
        return document


def _canonical(value: object) -> object:
    """The same for 1 and 1.0, and for an empty table and none."""
    if isinstance(value, dict):
        return {key: item for key, inner in value.items() if (item := _canonical(inner)) != {}}
    if isinstance(value, list):
        return [_canonical(item) for item in value]
    return float(value) if type(value) is int else value


def build(source: Source, overrides: Mapping[str, object]) -> Case:
    """Apply the overrides to the source's tables, and check the result."""
    document = source.document
    for name, value in overrides.items():
        document = overridden(document, name, value)
    reader = Reader(document, source.folder, source.cached_values)
    parts = reader.parts()
    parts["title"] = " ".join((parts["title"] or "").split()) or source.name
    for name in reader.unused_parameters() if any("." in name for name in overrides) else ():
        former = source.document.get("parameters", {})
        if isinstance(former, dict) and name not in former and (match := closest(name, former)):
            raise CaseError(f"parameters.{name}: nothing uses this new parameter. Did you mean {match!r}?")
    found = reader.cached_values, reader.numbers, reader.inlined, reader.scope.dimensions | reader.field_dimensions
    read = Source(source.name, source.folder, document, *found)
    return Case(name=source.name, source=read, **parts)
