"""What a model says about its fields, so that no other code has to guess it from their names."""

import math
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class FieldInfo:
    """One field of a solution."""

    name: str
    """As results show it, such as "X_gas"."""
    substance: str
    """The species that it holds, or "T" for heat. The fields of one substance share a balance."""
    kind: Literal["concentration", "temperature", "pressure", "velocity", "fraction", "coverage"]
    phase: str | None = None
    unit: str = ""
    """The SI unit, where the case says what it is."""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    mobile: bool = True
    """Whether it flows or diffuses."""
