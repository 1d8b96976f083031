"""What a model tells results about itself."""

from collections.abc import Sequence
from typing import ClassVar, Literal, Protocol

from catwave.cases import Case
from catwave.cases.describing import description_of
from catwave.cases.descriptions import Body, Description, FieldInfo

_SHAPES: tuple[Literal["slab", "cylinder", "sphere"], ...] = ("slab", "cylinder", "sphere")


class Describable(Protocol):
    """All that is read of a model."""

    title: ClassVar[str]
    flows: ClassVar[bool]

    @property
    def case(self) -> Case: ...

    @property
    def exponent(self) -> int: ...

    @property
    def field_infos(self) -> Sequence[FieldInfo]: ...


def describe(model: Describable, tolerance: float | None = None) -> Description:
    """The model's body, fields and quantities. `tolerance` is that of the solve, which decides the digits shown."""
    body = Body(model.title, "pipe" if model.flows else _SHAPES[model.exponent], model.case.coordinate, model.flows)
    return description_of(model.case, body, model.field_infos, tolerance)
