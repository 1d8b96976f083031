"""What every result has and does."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from catwave.results.records import Quantities, Snapshot, TextTable, Work

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from catwave.cases import Case


@dataclass(kw_only=True, eq=False, repr=False)
class Result(ABC):
    """The answer of a study, as plain data that is whole on every MPI rank.

    `failure` is set on the partial result of a solve that failed or was interrupted.
    `writes` is false on all ranks but one, so that a script may call `save` on all of them.
    """

    study: ClassVar[str]

    case: "Case"
    quantities: Quantities = field(default_factory=dict)
    work: Work
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failure: str | None = None
    writes: bool = True

    def __post_init__(self) -> None:
        """What was remarked in reading the case comes first, and once."""
        self.notes = [*self.case.notes, *(text for text in self.notes if text not in self.case.notes)]
        self.warnings = [*self.case.warnings, *(text for text in self.warnings if text not in self.case.warnings)]

    @abstractmethod
    def headline(self) -> str:
        """What was found, in a few words."""

    @abstractmethod
    def table(self, *, full: bool = False) -> TextTable:
        """The headers and rows of the answer: a short table, or with `full` a longer one."""

    def profiles(self) -> list[tuple[float, Snapshot]]:
        """The fields along the body, each with its time or its state's number."""
        return []

    def plot(self) -> "Figure":
        """The main picture."""
        from catwave.results.plots.catalogue import main_figure

        return main_figure(self)

    def save(self, directory: str | PathLike[str]) -> Path:
        """Write the result files and the report into `directory`, and return it."""
        if self.writes:
            from catwave.results.io.saving import save

            save(self, Path(directory))
        return Path(directory)

    def __getstate__(self) -> dict[str, object]:
        """A pickled result has left the ranks that shared it, so no other rank will write it."""
        return vars(self) | {"writes": True}

    def _repr_html_(self) -> str:
        from catwave.results.report.page import notebook_cell

        return notebook_cell(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.case.name}: {'unfinished, ' if self.failure else ''}{self.headline()}>"
