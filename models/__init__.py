"""Granule, tube and bed: each turns a case into a `Problem`, and says what its quantities are."""

import importlib
from typing import Any

from catwave.cases import Case
from catwave.models.reactor import Reactor


def model_class(case: Case) -> type[Reactor]:
    """The model that the case names: the class `Tube` of the module `tube`, and so on."""
    model: type[Reactor] = getattr(importlib.import_module(f"{__name__}.{case.model}"), case.model.title())
    return model


def build(case: Case, comm: Any) -> Reactor:
    """The case's model, on the ranks of `comm`."""
    return model_class(case)(case, comm)
