"""Doubts about an answer. Code tells them apart by their kind, so their wording is free to change."""

from enum import Enum, auto
from typing import Self


class WarningKind(Enum):
    MESH_FIXED = auto()
    """The error exceeds the tolerance on a mesh that may not adapt."""
    MESH_AT_BOUND = auto()
    """The error exceeds the tolerance on a mesh that has its largest number of cells."""
    SMEARED_JUMP = auto()
    """The solution has a jump or a corner, which no mesh resolves."""


class SolverWarning(str):
    """A sentence for the user that also has a `kind`. It is a `str`, as results promise their warnings to be."""

    kind: WarningKind

    def __new__(cls, kind: WarningKind, text: str) -> Self:
        warning = super().__new__(cls, text)
        warning.kind = kind
        return warning

    def __reduce__(self) -> tuple[type[Self], tuple[WarningKind, str]]:
        return type(self), (self.kind, str(self))

    def prefixed(self, opening: str) -> Self:
        """The same warning after an opening, such as the time or the state that it is about."""
        return type(self)(self.kind, opening + self)
