"""Write into an output folder without harming anything that catwave did not put there.

A manifest lists the files that catwave wrote, with their digests. A file that is not in it, or that has been edited
since, is the user's. New files are written beside the folder's own and moved in only when all of them are whole.
"""

import fcntl
import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import BinaryIO

_MANIFEST = ".catwave-files.json"
_STAGING = ".catwave-staging"
_FORMAT = 1

type Digests = dict[str, list[str]]


class OutputError(Exception):
    """Results cannot be written to, or read from, a folder."""


class Folder:
    """An output folder, and the record of which files in it are catwave's."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.digests = _read_manifest(path / _MANIFEST)

    def is_foreign(self, name: str) -> bool:
        return os.path.lexists(self.path / name) and not self._owns(name)

    def refuse_clashes(self, names: Iterable[str]) -> None:
        for name in names:
            parent = (self.path / name).parent
            if os.path.lexists(parent) and not parent.is_dir():
                raise OutputError(f"{parent} is in the way of a folder of results. Move it, or choose another folder.")
            if self.is_foreign(name):
                raise OutputError(
                    f"{self.path / name} was not written by catwave, or has been edited since, so it will not be "
                    "overwritten. Move it, or choose another folder."
                )

    def write(self, files: Iterable[tuple[str, bytes]], *, keep_others: bool = False) -> None:
        """Put `files` in place of the earlier ones, in their order; or on a full disk, none of them."""
        with self.staging() as staging:
            fresh: Digests = {}
            for number, (name, content) in enumerate(files):
                self.refuse_clashes([name])
                (staging / str(number)).write_bytes(content)
                fresh[name] = [hashlib.sha256(content).hexdigest()]
            # While files are being moved, both versions count as ours: a kill then leaves nothing that looks foreign.
            both = self.digests | {name: self.digests.get(name, []) + new for name, new in fresh.items()}
            after = self.digests | fresh if keep_others else fresh
            _write_manifest(staging / "both", both)
            _write_manifest(staging / "after", after)
            for parent in {(self.path / name).parent for name in fresh}:
                parent.mkdir(exist_ok=True)

            (staging / "both").replace(self.path / _MANIFEST)
            for number, name in enumerate(fresh):
                (staging / str(number)).replace(self.path / name)
            self._remove(name for name in self.digests if name not in after)
            (staging / "after").replace(self.path / _MANIFEST)
            self.digests = after

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """An empty scratch folder on the same disk."""
        staging = self.path / _STAGING
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        try:
            yield staging
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def _owns(self, name: str) -> bool:
        path = self.path / name
        if name not in self.digests or path.is_symlink() or not path.is_file():
            return False
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() in self.digests[name]

    def _remove(self, names: Iterable[str]) -> None:
        stale = [self.path / name for name in names if self._owns(name)]
        for path in stale:
            path.unlink()
        for parent in {path.parent for path in stale} - {self.path}:
            with suppress(OSError):  # It holds other files.
                parent.rmdir()


@contextmanager
def opened(path: Path) -> Iterator[Folder]:
    """Create the folder and hold it against other writers; the system's errors become `OutputError`."""
    with writing_to(path):
        if os.path.lexists(path) and not path.is_dir():
            raise OutputError(f"{path} is a file, and results need a folder. Choose another name.")
        path.mkdir(parents=True, exist_ok=True)
        handle = os.open(path, os.O_RDONLY)
        try:
            with suppress(OSError):  # Some network file systems have no locks.
                fcntl.flock(handle, fcntl.LOCK_EX)
            yield Folder(path)
        finally:
            os.close(handle)


@contextmanager
def held(path: Path, study: str) -> Iterator[BinaryIO]:
    """Open a file to read and append, for as long as a study runs. A second study that asks for it is refused."""
    with writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_symlink():
            raise OutputError(f"{path} is a link, so it will not be touched. Move it, or choose another folder.")
        file = path.open("a+b", buffering=0)
    with file:
        with suppress(OSError):  # Some network file systems have no locks.
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise OutputError(f"Another {study} is writing to {path.parent}. Choose another folder.") from None
        try:
            yield file
        finally:
            with suppress(OSError):  # Closing would not end the lock if the program has forked meanwhile.
                fcntl.flock(file, fcntl.LOCK_UN)


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turns the system's errors into `OutputError`."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"Cannot write to {path}: {error.strerror or error}.") from error


def _write_manifest(path: Path, digests: Digests) -> None:
    path.write_text(json.dumps({"format": _FORMAT, "sha256": digests}, indent=1), encoding="utf-8")


def _read_manifest(path: Path) -> Digests:
    if not path.exists():
        return {}
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["format"] != _FORMAT:
            raise OutputError(f"{path.parent} was written by a newer catwave. Upgrade, or choose another folder.")
        return {name: list(digests) for name, digests in manifest["sha256"].items() if _is_inside(name)}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise OutputError(
            f"{path} is damaged, so catwave cannot tell its own files from yours. Choose another folder."
        ) from error


def _is_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return not path.is_absolute() and ".." not in path.parts
