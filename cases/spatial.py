"""Values that vary with position: an initial profile or a material property."""

from dataclasses import dataclass
from functools import cached_property

from catwave.cases.expressions.shapes import shape_of
from catwave.cases.expressions.tree import Array, Node, Number, sample


@dataclass(frozen=True)
class Spatial:
    """A formula whose only name is `coordinate`, from 0 to `size`."""

    tree: Node
    coordinate: str
    size: float

    def __call__(self, x: Array) -> Array:
        return sample(self.tree, self.coordinate, x)

    @property
    def uniform(self) -> float | None:
        """The value, if it is the same everywhere."""
        return self.tree.value if isinstance(self.tree, Number) else None

    @cached_property
    def breaks(self) -> tuple[float, ...]:
        """The positions of the jumps and corners inside the domain, in order."""
        return (
            () if self.uniform is not None else tuple(shape_of(self.tree, self.coordinate, self.size).breaks.tolist())
        )
