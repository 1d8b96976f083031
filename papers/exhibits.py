"""What the papers' modules share: figures in one style, tables in Markdown, and answers checked for gaps."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

import catwave

type Array = NDArray[np.float64]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, RED, GREEN, PINK, GREY, INK = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#8a9099", "#1d2733"
_STYLE = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
}


@dataclass(frozen=True)
class Exhibits:
    """The figures and tables of one paper."""

    folder: Path
    prefix: str

    @contextmanager
    def figure(self, name: str, rows: int, columns: int, height: float, **sharing: Any) -> Iterator[Any]:
        """Gives a flat array of axes, and saves their figure afterwards."""
        with matplotlib.style.context(_STYLE):
            figure = Figure(figsize=(10, height), layout="constrained")
            yield figure.subplots(rows, columns, squeeze=False, **sharing).ravel()
            figure.savefig(picture := BytesIO(), dpi=150)
        self.folder.mkdir(parents=True, exist_ok=True)
        # A palette makes the file a third of the size, and line drawings lose nothing by it.
        few_colours = Image.open(picture).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        few_colours.save(self.folder / f"{self.prefix}-{name}.png", optimize=True)

    def table(self, title: str, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        lines = [f"| {' | '.join(row)} |" for row in (headers, *rows)]
        print(f"{self.prefix}: {title}\n", lines[0], "|---" * len(headers) + "|", *lines[1:], sep="\n", end="\n\n")


def answers(result: catwave.Result) -> dict[str, float]:
    """The quantities that have a value."""
    return {name: value for name, value in result.quantities.items() if value is not None}


def swept(case: catwave.Case, vary: Mapping[str, Iterable[object]], *names: str, **options: Any) -> list[Array]:
    """The named columns of a sweep. A point that failed would be a silent gap in a figure, so it is an error."""
    result = catwave.sweep(case, vary, **options)
    if failed := result.failed_rows():
        raise catwave.SolverError(f"a point of {case.name} failed: {failed[0]}")
    for warning in result.warnings:
        print(f"Warning: {warning}")
    return [np.array([row[name] for row in result.rows], dtype=float) for name in names]
