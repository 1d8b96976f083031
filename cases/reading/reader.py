"""Checks the tables of a case file against its model, and turns them into the parts of a case."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from catwave.cases.errors import CaseError, shown
from catwave.cases.expressions.tree import Number
from catwave.cases.feeds.reader import ParsedFeed, read_feed
from catwave.cases.limits import MAX_NAME_LENGTH, MAX_PARAMETERS, MAX_REACTIONS, MAX_SPECIES, MAX_STEPS
from catwave.cases.parts import Field, Reaction
from catwave.cases.reading.reactions import read_reaction
from catwave.cases.reading.settings import read_numerics, read_time
from catwave.cases.reading.tables import Table, choice, text
from catwave.cases.reading.values import Scope, check_names
from catwave.cases.schema import (
    CONCENTRATION,
    FORMAT,
    HEADINGS,
    MODELS,
    POROSITY,
    SECTIONS,
    SHAPES,
    SIZE,
    TEMPERATURE_LEVEL,
    VELOCITY,
    Rule,
)
from catwave.cases.spatial import Spatial
from catwave.cases.units.dimensions import TEMPERATURE, Dimension

_WALL = ("wall_exchange", "wall_temperature")
_GEOMETRY_KEYS = {key for model in MODELS.values() for key in model.geometry}
_FIELD_KEYS = {*_WALL, *(key for model in MODELS.values() for key in (*model.species, *model.heat))}


@dataclass(frozen=True, slots=True)
class CachedValue:
    """A result, and all that it depends on: it stands until one of those changes."""

    raw: object
    context: object
    parameters: tuple[tuple[str, float, Dimension | None], ...]
    saw_unit: bool
    result: Any


class Reader:
    """One pass over a case's tables. Results of an earlier pass are reused where they still stand."""

    def __init__(self, document: Mapping[str, Any], folder: Path, earlier: Mapping[str, CachedValue]) -> None:
        self.top = top = Table("", document)
        self.folder, self.earlier = folder, earlier
        self.cached_values: dict[str, CachedValue] = {}
        self.numbers: dict[str, float] = {}
        self.inlined: dict[str, dict[str, Any]] = {}
        self.field_dimensions: dict[str, Dimension] = {}

        if "format" in top:
            top.read("format", _check_format)
        top.allow(HEADINGS + SECTIONS)
        self.kind = top.read("model", choice, MODELS)
        self.model = MODELS[self.kind]
        parameters, self.species = top.table("parameters", MAX_PARAMETERS), top.table("species", MAX_SPECIES)
        taken = {"t": "the time", self.model.coordinate: "the position"}
        check_names(self.species, taken | {"T": "the temperature"})
        taken |= dict.fromkeys(self.species, "a species") | ({"T": "the temperature"} if "heat" in top else {})
        check_names(parameters, taken)
        self.scope = Scope(parameters.content, self.species.content)
        self.scope.define(parameters)
        self.used_by_parameters = self.scope.used

        self.geometry = top.table("geometry")
        self.geometry.allow(self.model.geometry, self.kind, _GEOMETRY_KEYS)
        self.size = self._number(self.geometry, self.model.size, SIZE)
        self.time = self._whole("time", read_time) if "time" in top else None

    def parts(self) -> dict[str, Any]:
        """The arguments of Case that come from the tables."""
        top, geometry, scope = self.top, self.geometry, self.scope
        if not self.species.content and "heat" not in top:
            raise CaseError("species: there is nothing to solve. Add a [species.NAME] table or [heat].")
        if "flow" in top and not self.model.flows:
            raise top.error("flow", f"a {self.kind} has no flow. Remove this table.")
        top.table("flow").allow(("velocity",))
        reactions = top.table("reactions", MAX_REACTIONS)
        declared = "units" in top and bool(top.read("units", choice, ("SI",)))
        parts: dict[str, Any] = {
            "title": top.read("title", text) if "title" in top else None,
            "model": self.kind,
            "coordinate": self.model.coordinate,
            "parameters": scope.values,
            "size": self.size,
            "shape": geometry.read("shape", choice, SHAPES) if "shape" in self.model.geometry else None,
            "porosity": self._spatial(geometry, "porosity", POROSITY)[0] if "porosity" in self.model.geometry else None,
            "velocity": self._number(top.table("flow"), "velocity", VELOCITY) if self.model.flows else None,
            "species": {
                name: self._field(name, self.species.table(name), self.model.species, CONCENTRATION)
                for name in self.species
            },
            "heat": self._field("T", top.table("heat"), self.model.heat, TEMPERATURE_LEVEL) if "heat" in top else None,
            "reactions": {name: self._reaction(reactions, name) for name in reactions},
            "time": self.time,
            "numerics": self._whole("numerics", read_numerics),
        }
        if self.time and (step := parts["numerics"].step) and self.time.end > MAX_STEPS * step:
            raise CaseError(f"numerics.step: the run would take more than {MAX_STEPS:,} steps. Choose a longer step.")
        return parts | {"si": declared or scope.saw_unit}

    def unused_parameters(self) -> list[str]:
        used = self.used_by_parameters | {
            name for cached in self.cached_values.values() for name, *_ in cached.parameters
        }
        return [name for name in self.scope.values if name not in used]

    def _recall[T](self, key: str, raw: object, context: object, read: Callable[[], T]) -> T:
        scope, cached = self.scope, self.earlier.get(key)
        values, dimensions = scope.values, scope.dimensions
        if not (
            cached
            and cached.raw is raw
            and cached.context == context
            and all(values.get(name) == value and dimensions.get(name) == d for name, value, d in cached.parameters)
        ):
            saw_unit, scope.saw_unit, scope.used = scope.saw_unit, False, set()
            result = read()
            used = tuple((name, values[name], dimensions.get(name)) for name in scope.used if name in values)
            cached = CachedValue(raw, context, used, scope.saw_unit, result)
            scope.saw_unit = saw_unit
        scope.saw_unit |= cached.saw_unit
        self.cached_values[key] = cached
        return cached.result  # type: ignore[no-any-return]

    def _read[T](self, table: Table, key: str, reader: Callable[..., T], *args: object) -> T:
        """`reader(value, scope, *args)`."""
        return self._recall(table.dotted(key), table[key], args, lambda: table.read(key, reader, self.scope, *args))

    def _whole[T](self, key: str, reader: Callable[[Table, Scope], T]) -> T:
        return self._recall(key, self.top.content.get(key), None, lambda: reader(self.top.table(key), self.scope))

    def _number(self, table: Table, key: str, rule: Rule) -> float:
        number = self.numbers[table.dotted(key)] = self._read(table, key, _read_number, rule)
        return number

    def _spatial(self, table: Table, key: str, rule: Rule) -> tuple[Spatial, Dimension | None]:
        spatial, dimension = self._read(table, key, _read_spatial, rule, self.model.coordinate, self.size)
        if spatial.uniform is not None:
            self.numbers[table.dotted(key)] = spatial.uniform
        return spatial, dimension

    def _uniform(self, table: Table, key: str, value: float) -> Spatial:
        self.numbers[table.dotted(key)] = value
        return Spatial(Number(value), self.model.coordinate, self.size)

    def _feed(self, table: Table, key: str, rule: Rule) -> ParsedFeed:
        end = self.time.end if self.time and isinstance(table[key], str) else 0.0  # only a formula depends on it
        feed = self._read(table, key, read_feed, rule, end, self.folder)
        if feed.signal.constant is not None:
            self.numbers[table.dotted(key)] = feed.signal.constant
        if feed.inlined:
            self.inlined[table.dotted(key)] = feed.inlined
        return feed

    def _field(self, name: str, table: Table, rules: Mapping[str, Rule], level: Rule) -> Field:
        wall = _WALL[1:] if _WALL[0] in rules else ()
        table.allow((*rules, *wall, "feed", "initial"), self.kind + ("" if name == "T" else "'s species"), _FIELD_KEYS)
        if (_WALL[0] in table) != (_WALL[1] in table):
            given, missing = _WALL if _WALL[0] in table else _WALL[::-1]
            raise table.error(missing, f"this key is missing, and {given} needs it. Give both or neither.")
        properties = {}
        for key, rule in rules.items():
            if key in table or rule.required:
                properties[key] = self._spatial(table, key, rule)[0]
            elif rule.default is not None:
                properties[key] = self._uniform(table, key, rule.default)
        feed = self._feed(table, "feed", level)
        if "initial" in table:
            initial, dimension = self._spatial(table, "initial", level)
        elif feed.start in level.allowed:
            initial, dimension = self._uniform(table, "initial", feed.start), None
        else:
            raise table.error("initial", f"this key is missing, and the feed is {feed.start:g} at t = 0. Add it.")
        if dimension and feed.dimension and dimension != feed.dimension:
            raise table.error("initial", f"it has {dimension}, but the feed has {feed.dimension}. Use one kind.")
        stated = TEMPERATURE if name == "T" else feed.dimension or dimension
        self.field_dimensions[name] = stated.assumed() if stated else Dimension.unstated(name)
        wall_temperature = self._feed(table, _WALL[1], level).signal if _WALL[1] in table else None
        return Field(feed.signal, initial, properties, wall_temperature)

    def _reaction(self, reactions: Table, name: str) -> Reaction:
        if not name.isprintable() or "." in name or name != name.strip() or not 0 < len(name) <= MAX_NAME_LENGTH:
            raise reactions.error(name, f"a reaction's name has 1 to {MAX_NAME_LENGTH} characters, and no dot.")
        table = reactions.table(name)
        context = (self.kind, self.field_dimensions)
        reaction = self._recall(table.path, table.content, context, lambda: read_reaction(table, self.scope, *context))
        self.numbers[table.dotted("heat")] = reaction.heat
        for species, coefficient in reaction.stoichiometry.items():
            self.numbers[table.dotted(f"stoichiometry.{species}")] = coefficient
        return reaction


def _read_number(raw: object, scope: Scope, key: Rule) -> float:
    return scope.number(raw, key)


def _read_spatial(
    raw: object, scope: Scope, key: Rule, coordinate: str, size: float
) -> tuple[Spatial, Dimension | None]:
    value = scope.value(raw, key, coordinate, size)
    return Spatial(value.tree, coordinate, size), value.dimension


def _check_format(raw: object) -> None:
    if type(raw) is not int or raw < 1:
        raise CaseError(f"expected {FORMAT}, but found {shown(raw)}.")
    if raw > FORMAT:
        raise CaseError(f"this case has format {shown(raw)}, and this release reads up to {FORMAT}. Upgrade catwave.")
