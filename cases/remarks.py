"""What the user should know about how a case was read: notes on what was assumed, and warnings of likely slips."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from catwave.cases.feeds.reader import ParsedFeed
from catwave.cases.overrides import Document


class Remarks(NamedTuple):
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def remarks_on(
    document: Document, parameters: Mapping[str, float], values: Iterable[tuple[str, Any]], end: float | None
) -> Remarks:
    """`values` holds what each dotted key was read as, and `end` is the length of the run."""
    feeds = {key: value for key, value in values if isinstance(value, ParsedFeed)}
    notes = [f"{key}: {note}" for key, feed in feeds.items() for note in feed.notes]
    warnings = [f"{key}: {warning}" for key, feed in feeds.items() for warning in feed.warnings]
    return Remarks(tuple(notes), tuple(warnings))
