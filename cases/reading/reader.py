"""Checks the tables of a case file against its model, and turns them into the parts of a case."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from catwave.cases.constants import Constant
from catwave.cases.errors import CaseError, shown
from catwave.cases.expressions.expression import Expression
from catwave.cases.expressions.tree import Number
from catwave.cases.glossary import OTHER_COLUMNS
from catwave.cases.limits import MAX_NAME_LENGTH, MAX_PARAMETERS, MAX_QUANTITIES, MAX_REACTIONS, MAX_SPECIES, MAX_STEPS
from catwave.cases.parts import Field, Quantity, Reaction
from catwave.cases.reading.cache import Cache, CachedValue
from catwave.cases.reading.domain import Domain
from catwave.cases.reading.fields import FieldReader, FieldTable
from catwave.cases.reading.names import check_names
from catwave.cases.reading.quantities import field_dimensions, read_quantities
from catwave.cases.reading.reactions import read_reaction
from catwave.cases.reading.settings import read_numerics, read_time
from catwave.cases.reading.tables import Table, choice, text
from catwave.cases.reading.values import Scope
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
from catwave.cases.units.dimensions import LENGTH, TIME


class Reader:
    """One pass over a case's tables. Results of an earlier pass are reused where they still stand."""

    def __init__(self, document: Mapping[str, Any], folder: Path, earlier: Mapping[str, CachedValue]) -> None:
        self.top = top = Table("", document)
        if "format" in top:
            top.read("format", _check_format)
        top.allow(HEADINGS + SECTIONS)
        self.kind = top.read("model", choice, MODELS)
        self.model = model = MODELS[self.kind]

        parameters, self.species = top.table("parameters", MAX_PARAMETERS), top.table("species", MAX_SPECIES)
        taken = {"t": "the time", model.coordinate: "the position"}
        check_names(self.species, taken | {"T": "the temperature"})
        fields = dict.fromkeys(self.species, "a species") | ({"T": "the temperature"} if "heat" in top else {})
        check_names(parameters, taken | fields)
        if "quantities" in top:
            taken |= fields | dict.fromkeys(parameters, "a parameter") | {"R_gas": "the gas constant"}
            taken |= dict.fromkeys(OTHER_COLUMNS, "a column of the results")
            check_names(top.table("quantities", MAX_QUANTITIES), taken)
        self.scope = scope = Scope(parameters.content, self.species.content)
        scope.define(parameters)
        self.used_by_parameters = scope.used.copy()
        self.cache = Cache(scope, earlier)

        self.geometry = top.table("geometry")
        self.geometry.allow(model.geometry, self.kind, {key for other in MODELS.values() for key in other.geometry})
        size = self._number(self.geometry, model.size, SIZE)
        self.time = self._whole("time", read_time) if "time" in top else None
        self.domain = Domain(scope, model.coordinate, size, self.time.end if self.time else 0.0, fields)
        scope.declare(model.coordinate, LENGTH, size)
        scope.declare("t", TIME, self.domain.end)
        self.field_reader = FieldReader(self.domain, self.cache, self.kind, folder)
        self.inlined = self.field_reader.inlined

    def parts(self) -> dict[str, Any]:
        """The arguments of Case that come from the tables."""
        top, geometry, scope = self.top, self.geometry, self.scope
        if not self.domain.fields:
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
            "size": self.domain.size,
            "shape": geometry.read("shape", choice, SHAPES) if "shape" in self.model.geometry else None,
            "porosity": self._expression(geometry, "porosity", POROSITY) if "porosity" in self.model.geometry else None,
            "velocity": self._number(top.table("flow"), "velocity", VELOCITY) if self.model.flows else None,
        }
        fields = self._fields()
        parts |= {
            "species": {name: fields[name] for name in self.species},
            "heat": fields.get("T"),
            "reactions": {name: self._reaction(reactions, name) for name in reactions},
            "quantities": self._quantities(fields, tuple(reactions)) if "quantities" in top else {},
            "time": self.time,
            "numerics": self._whole("numerics", read_numerics),
        }
        if self.time and (step := parts["numerics"].step) and self.time.end > MAX_STEPS * step:
            raise CaseError(f"numerics.step: the run would take more than {MAX_STEPS:,} steps. Choose a longer step.")
        constants = {key: constant.value for key, constant in scope.constants.items()}
        return parts | {"constants": constants, "si": declared or scope.saw_unit}

    def unused_parameters(self) -> list[str]:
        used = self.used_by_parameters | {name for cached in self.cache.values.values() for name, _ in cached.meanings}
        return [name for name in self.scope.names if name not in used]

    def _whole[T](self, key: str, reader: Callable[[Table, Scope], T]) -> T:
        return self.cache.recall(key, self.top.content.get(key), None, lambda: reader(self.top.table(key), self.scope))

    def _number(self, table: Table, key: str, rule: Rule) -> float:
        def read() -> float:
            value = table.read(key, self.scope.read, rule)
            assert isinstance(value.tree, Number)
            self.scope.constants[table.dotted(key)] = Constant(value.tree.value, value.symbolic)
            return value.tree.value

        return self.cache.recall(table.dotted(key), table[key], None, read)

    def _expression(self, table: Table, key: str, rule: Rule) -> Expression:
        def read() -> Expression:
            return domain.expression(table.dotted(key), table.read(key, domain.read, rule), rule)

        domain = self.domain
        return domain.resized(self.cache.recall(table.dotted(key), table[key], domain.coordinate, read))

    def _fields(self) -> dict[str, Field]:
        """The species, and the heat as T."""
        top, model, defaults = self.top, self.model, self.top.table("all_species")
        tables = [
            FieldTable(name, self.species.table(name), defaults, model.species, CONCENTRATION) for name in self.species
        ]
        if "heat" in top:
            tables.append(FieldTable("T", top.table("heat"), Table("", {}), model.heat, TEMPERATURE_LEVEL))
        return self.field_reader.read(tables, FieldTable("", defaults, defaults, model.species, CONCENTRATION))

    def _reaction(self, reactions: Table, name: str) -> Reaction:
        if not name.isprintable() or "." in name or name != name.strip() or not 0 < len(name) <= MAX_NAME_LENGTH:
            raise reactions.error(name, f"a reaction's name has 1 to {MAX_NAME_LENGTH} characters, and no dot.")
        table, domain = reactions.table(name), self.domain
        reaction = self.cache.recall(
            table.path, table.content, self.kind, lambda: read_reaction(table, domain, self.kind, self.model.phases)
        )
        if reaction.rate.size == domain.size:
            return reaction
        return replace(reaction, rate=domain.resized(reaction.rate), heat=domain.resized(reaction.heat))

    def _quantities(self, fields: Mapping[str, Field], reactions: tuple[str, ...]) -> dict[str, Quantity]:
        table, dimensions = self.top.table("quantities"), field_dimensions(fields, self.model.phases)
        context = (dimensions, reactions)
        return self.cache.recall(
            table.path, table.content, context, lambda: read_quantities(table, self.scope, *context)
        )


def _check_format(raw: object) -> None:
    if type(raw) is not int or raw < 1:
        raise CaseError(f"expected {FORMAT}, but found {shown(raw)}.")
    if raw > FORMAT:
        raise CaseError(f"this case has format {shown(raw)}, and this release reads up to {FORMAT}. Upgrade catwave.")
