"""Read and check a case: its schema, formulas, units and feeds."""

from .case import Case
from .errors import CaseError
from .formulas import Formula
from .loading import example_text, examples, load
from .parts import Field, Numerics, Reaction, Time
from .ranges import parse_interval, parse_values
from .signals import Signal
from .spatial import Spatial
from .tree import Call, Name, Node, Number, evaluate, names_in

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
