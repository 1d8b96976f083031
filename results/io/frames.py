"""`frames.npz`: light copies of the profiles over a whole run, from which `view` makes its animations."""

import io
from pathlib import Path

import numpy as np

from catwave.results.io.folder import OutputError
from catwave.results.records import Snapshot
from catwave.results.sampling import outline

FILE = "frames.npz"
_FORMAT = 1
_SEGMENTS = 100  # of a profile: enough for an animation


def packed(frames: list[Snapshot]) -> bytes:
    names = list(frames[0].fields)
    tables = [np.array([frame.x, *(frame.fields[name] for name in names)]) for frame in frames]
    tables = [table[:, outline(table, _SEGMENTS)] for table in tables]
    content = io.BytesIO()
    np.savez(
        content,
        format=_FORMAT,
        names=names,
        times=np.array([frame.time for frame in frames], dtype=float),
        ends=np.cumsum([table.shape[1] for table in tables]),
        table=np.hstack(tables),
    )
    return content.getvalue()


def unpacked(path: Path) -> list[Snapshot]:
    with np.load(path) as stored:
        if stored["format"] != _FORMAT:
            raise OutputError(f"{path} was written by a newer catwave. Upgrade to read it.")
        names, tables = stored["names"].tolist(), np.hsplit(stored["table"], stored["ends"][:-1])
        return [
            Snapshot(table[0], dict(zip(names, table[1:], strict=True)), table[0, [0, -1]], time)
            for time, table in zip(stored["times"].tolist(), tables, strict=True)
        ]
