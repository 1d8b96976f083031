"""Read and check a case: its schema, formulas, units and feeds."""

from catwave.cases.case import Case
from catwave.cases.errors import CaseError
from catwave.cases.expressions.parser import Formula
from catwave.cases.expressions.tree import Call, Name, Node, Number, evaluate, names_in
from catwave.cases.feeds.signals import Signal
from catwave.cases.parts import Field, Numerics, Reaction, Time
from catwave.cases.reading.loading import example_text, examples, load
from catwave.cases.spatial import Spatial
from catwave.cases.vary import parse_interval, parse_values

__all__ = [
    "Call",
    "Case",
    "CaseError",
    "Field",
    "Formula",
    "Name",
    "Node",
    "Number",
    "Numerics",
    "Reaction",
    "Signal",
    "Spatial",
    "Time",
    "evaluate",
    "example_text",
    "examples",
    "load",
    "names_in",
    "parse_interval",
    "parse_values",
]
