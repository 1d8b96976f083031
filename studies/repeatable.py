"""The studies that `sweep` and `refine` repeat."""

from collections.abc import Callable
from importlib import import_module

from catwave.cases import CaseError
from catwave.cases.errors import advice, shown
from catwave.results import Result

_NAMES = ("run", "steady", "wave")


def study_named(name: str) -> Callable[..., Result]:
    """A function of the case, with the keywords `comm` and `progress`. Only that study's solvers are imported."""
    if name not in _NAMES:
        raise CaseError(f"--of {shown(name)} is not a study that can be repeated. {advice(str(name), _NAMES)}")
    study: Callable[..., Result] = getattr(import_module(f"catwave.studies.{name}.study"), name)
    return study
