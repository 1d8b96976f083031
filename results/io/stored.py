"""Read saved profiles back from an output folder."""

import csv
import json
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from catwave.results.formatting import moment, stability
from catwave.results.io import frames, summary
from catwave.results.io.folder import OutputError
from catwave.results.records import Snapshot


@dataclass
class Stored:
    """What is needed to draw a saved result. Each snapshot's `time` is its time or its state's number."""

    title: str
    shape: str
    coordinate: str
    si: bool
    study: str
    unfinished: bool
    stable: list[bool | None]
    profiles: list[Snapshot]
    frames: list[Snapshot]

    def caption(self, snapshot: Snapshot) -> str:
        key = snapshot.time or 0
        if self.study == "run":
            return moment(key, self.si)
        return "travelling wave" if self.study == "wave" else f"state {key:.0f}, {stability(self.stable[int(key) - 1])}"


def read(directory: Path) -> Stored:
    if not (directory / "summary.json").is_file():
        raise OutputError(f"{directory} holds no results: it has no summary.json. Give the folder that a study wrote.")
    try:
        content = json.loads((directory / "summary.json").read_bytes())
        if content["format"] != summary.FORMAT:
            raise OutputError(f"{directory} was written by a newer catwave. Upgrade to read it.")
        case, study = content["case"], content["study"]
        if not (directory / "profiles.csv").exists():
            raise OutputError(f"{directory} has no profiles.csv, so this {study} has no fields to show.")
        coordinate, profiles = _profiles(directory / "profiles.csv")
        has_frames = study == "run" and (directory / frames.FILE).exists()
        return Stored(
            title=case["title"],
            shape=case["shape"] if case["model"] == "granule" else "pipe",
            coordinate=coordinate,
            si=case["si"],
            study=study,
            unfinished=bool(content["failure"]),
            stable=[state["stable"] for state in content["states"]],
            profiles=profiles,
            frames=frames.unpacked(directory / frames.FILE) if has_frames else [],
        )
    except (OSError, EOFError, ValueError, LookupError, TypeError, BadZipFile) as error:
        raise OutputError(f"The results in {directory} cannot be read ({error}). Solve the case again.") from error


def _profiles(path: Path) -> tuple[str, list[Snapshot]]:
    with path.open(encoding="utf-8", newline="") as file:
        headers, *rows = csv.reader(file)
    table = np.array([[cell or "nan" for cell in row] for row in rows], dtype=float).T
    blocks = np.hsplit(table, np.flatnonzero(np.diff(table[1]) < 0) + 1)
    return headers[1], [
        Snapshot(block[1], dict(zip(headers[2:], block[2:], strict=True)), block[1, [0, -1]], block[0, 0])
        for block in blocks
    ]
