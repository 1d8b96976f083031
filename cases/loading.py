"""Finds a case, by its path or as a shipped example, and reads its TOML."""

import tomllib
from collections.abc import Mapping
from pathlib import Path

from .case import Case, Source, build
from .errors import CaseError, advice, shown
from .limits import MAX_CASE_BYTES
from .text import read_text

_EXAMPLES = Path(__file__).parent / "examples"


def examples() -> dict[str, str]:
    """The title of each shipped case, by name."""
    return {name: tomllib.loads(example_text(name))["title"] for name in _example_names()}


def example_text(name: str) -> str:
    """The case file of a shipped example."""
    if name.removesuffix(".toml") not in _example_names():
        raise CaseError(f"there is no example {shown(name)}. {advice(name, _example_names())}")
    return (_EXAMPLES / f"{name.removesuffix('.toml')}.toml").read_text(encoding="utf-8")


def _example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.toml"))


def load(source: str | Path, overrides: Mapping[str, object] | None = None) -> Case:
    """Read and check a case file or a shipped example, with these parameters or dotted keys changed."""
    path = Path(source)
    if not path.is_file() and str(source) in _example_names():
        path = _EXAMPLES / f"{source}.toml"
    try:
        document = tomllib.loads(read_text(path, MAX_CASE_BYTES))
    except ValueError as error:
        raise CaseError(f"{path}: {error}") from None
    return build(Source(path.stem, path.absolute().parent, document), overrides or {})
