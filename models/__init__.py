"""Granule, tube and bed: each turns a case into a `Problem`, and says what its quantities are."""

import importlib
from typing import Any

from catwave.cases import Case
from catwave.models.reactor import Reactor


def build(case: Case, comm: Any) -> Reactor:
    """The model that the case names: the class `Tube` of the module `tube`, and so on."""
    model: type[Reactor] = getattr(importlib.import_module(f"{__name__}.{case.model}"), case.model.title())
    return model(case, comm)
