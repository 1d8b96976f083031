"""The answer for people: a self-contained page, or a cell in a notebook."""

import base64
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from catwave.results.formatting import MEANINGS, is_check, kind_of, leading, shown, unit_of
from catwave.results.plots.catalogue import answer_panels, check_panels
from catwave.results.plots.figures import Panel, svg
from catwave.results.records import Cell
from catwave.results.result import Result
from catwave.results.types import BranchResult, RunResult, SteadyResult, WaveResult

_MOST_MESSAGES = 20
_MOST_CHARACTERS = 30_000
_BODIES = {"granule": "Catalyst granule", "tube": "Tubular reactor", "bed": "Packed bed"}


def page(result: Result, files: Sequence[str]) -> str:
    case, work = result.case, result.work
    text = case.to_toml()
    short, full = result.table(), result.table(full=True)
    costs = {"solve time (s)": shown(work.solve_seconds, 3), "unknowns": work.unknowns, "steps": work.steps}
    return _render(
        "report.html",
        result,
        body=_BODIES.get(case.model, case.model) + (f", {case.shape}" if case.model == "granule" else ""),
        highlights=_highlights(result),
        full=full if full != short else None,
        glossary={kind: MEANINGS[kind] for kind in _kinds(full) if kind in MEANINGS},
        pictures=_pictures(answer_panels(result)),
        checks=_worst_checks(result),
        check_pictures=_pictures(check_panels(result)),
        costs=costs | {name.replace("_", " "): shown(value) for name, value in work.extra.items()},
        files=files,
        case_text=text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "\n… (case.toml has the rest)",
    )


def notebook_cell(result: Result) -> str:
    return _render("notebook.html", result, pictures=_pictures(panel for panel in answer_panels(result) if panel.main))


@cache
def _templates() -> Environment:
    loader = PackageLoader("catwave.results.report")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)


def _render(template: str, result: Result, **values: Any) -> str:
    headline = result.headline()
    return (
        _templates()
        .get_template(template)
        .render(
            title=result.case.title,
            headline=headline[0].upper() + headline[1:],
            study=result.study,
            si=result.case.si,
            messages=_messages(result),
            table=result.table(),
            **values,
        )
    )


def _messages(result: Result) -> list[tuple[str, str]]:
    messages = [("failure", result.failure)] if result.failure else []
    for level, texts in ("warning", result.warnings), ("note", result.notes):
        messages += [(level, text) for text in texts[:_MOST_MESSAGES]]
        if len(texts) > _MOST_MESSAGES:
            messages.append((level, f"summary.json lists {len(texts) - _MOST_MESSAGES} more."))
    return messages


def _pictures(panels: Iterable[Panel]) -> list[tuple[Panel, str]]:
    pictures = []
    for panel in panels:
        try:
            pictures.append((panel, "data:image/svg+xml;base64," + base64.b64encode(svg(panel)).decode()))
        except (ValueError, ArithmeticError, LookupError) as error:
            # The wild numbers of a solve that blew up may defeat a plot. That must not cost the user the files.
            warnings.warn(f"The plot '{panel.title}' is left out: {error}", RuntimeWarning, stacklevel=1)
    return pictures


def _highlights(result: Result) -> list[dict[str, str]]:
    """The few numbers to set in large type."""
    if not isinstance(result, RunResult | WaveResult) or result.failure or getattr(result, "rows", None):
        return []
    names = leading(name for name, value in result.quantities.items() if value is not None and math.isfinite(value))
    if isinstance(result, RunResult):
        names = [name for name in names if not result.is_negligible(name, result.quantities[name] or 0)]
    firsts = list({kind_of(name): name for name in reversed(names)}.values())[::-1]
    return [
        {"name": name, "value": shown(result.quantities[name], 5), "unit": unit_of(name, result.case.si)}
        for name in leading(firsts)[:3]
    ]


def _kinds(table: tuple[list[str], list[list[str]]]) -> list[str]:
    """The kinds of quantity that a table names, in its headers or in its first column."""
    headers, rows = table
    return [kind_of(label.split(" ")[0]) for label in (*headers, *(row[0] for row in rows))]


def _worst_checks(result: Result) -> list[tuple[str, str, dict[str, str]]]:
    """Each balance at its largest and each bound at its lowest, over all states, points and levels."""
    sets: list[Mapping[str, Cell]] = [result.quantities, *getattr(result, "rows", [])]
    if isinstance(result, SteadyResult | BranchResult):
        sets += [state.quantities for state in result.states]
    found: dict[str, list[float]] = {}
    for quantities in sets:
        for name, value in quantities.items():
            if is_check(name) and isinstance(value, int | float):
                found.setdefault(name, []).append(value)
    checks = []
    for kind, title, worst in ("balance", "Balances", max), ("lowest", "Lowest concentrations", min):
        if values := {name: shown(worst(each), 2) for name, each in found.items() if kind_of(name) == kind}:
            checks.append((title, MEANINGS[kind], values))
    return checks
