"""Lets a terminal say why a study is not moving: compiling forms takes seconds, and reports no progress."""

from collections.abc import Iterator
from contextlib import contextmanager

from catwave.forms.side_effects import process_state_kept

_compilations: list[None] = []


@contextmanager
def compiling() -> Iterator[None]:
    """Marks a block, or as a decorator a function, that builds or compiles forms."""
    _compilations.append(None)
    try:
        with process_state_kept():
            yield
    finally:
        _compilations.pop()


def is_compiling() -> bool:
    """Whether some thread is in such a block."""
    return bool(_compilations)
