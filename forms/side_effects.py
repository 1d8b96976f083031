"""Undoes what FFCx and setuptools do to the whole process when they compile a form."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

_VARIABLES = ("PLAT", "HOME")  # setuptools sets them if they are missing


@contextmanager
def process_state_kept() -> Iterator[None]:
    """FFCx sets its logger's level and swaps the root logger's handlers, and after an error does not swap them back."""
    loggers = [(logger, logger.level, [*logger.handlers]) for logger in (logging.root, logging.getLogger("ffcx"))]
    missing = [name for name in _VARIABLES if name not in os.environ]
    try:
        yield
    finally:
        for logger, level, handlers in loggers:
            logger.setLevel(level)
            logger.handlers = handlers
        for name in missing:
            os.environ.pop(name, None)
