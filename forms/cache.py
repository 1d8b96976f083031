"""Compiles C into shared libraries, and keeps them on disk between runs.

An entry is one file that ends in its own checksum, and takes its name only once it is whole. So processes need no
lock, and an entry that is missing or damaged is simply built again.
"""

import ctypes
import hashlib
import os
import platform
import shlex
import subprocess
import sysconfig
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from catwave.forms.activity import compiling

FLAGS = ("-std=c17", "-O2", "-g0", "-fPIC", "-shared", "-fno-math-errno", "-fno-trapping-math")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class ToolchainError(RuntimeError):
    """The forms cannot be compiled on this machine."""


def library(identity: str, source: Callable[[], str], flags: Sequence[str] = ()) -> ctypes.PyDLL:
    """The library with this `identity`, which must decide its C `source`. That is asked for only to build it."""
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    command = [*compiler, *FLAGS, *flags, *shlex.split(os.environ.get("CFLAGS", ""))]
    name = hashlib.sha256(repr((identity, command, platform.machine())).encode()).hexdigest()[:24] + ".so"
    entry = _folder() / name
    with suppress(OSError):
        content = entry.read_bytes()
        if content[-_CHECKSUM_BYTES:] == hashlib.sha256(content[:-_CHECKSUM_BYTES]).digest():
            return ctypes.PyDLL(str(entry))
    try:
        with compiling(), tempfile.TemporaryDirectory(prefix="catwave-") as scratch:
            built = _compile(command, source(), Path(scratch) / name)
            with suppress(OSError):  # A cache that cannot be written only costs time.
                _store(built.read_bytes(), entry)
                return ctypes.PyDLL(str(entry))
            return ctypes.PyDLL(str(built))
    except OSError as error:
        raise ToolchainError(
            f"cannot build and load compiled forms: {error}. Set XDG_CACHE_HOME and TMPDIR to writable folders."
        ) from error


def _folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")).absolute() / "catwave"  # noqa: PTH111


def _compile(command: list[str], source: str, target: Path) -> Path:
    code = target.with_suffix(".c")
    code.write_text(source, encoding="utf-8")
    try:
        done = subprocess.run([*command, code, "-o", target, "-lm"], capture_output=True, text=True, errors="replace")
    except (FileNotFoundError, PermissionError):
        raise ToolchainError(
            f"catwave compiles each new kind of case and needs the C compiler `{command[0]}`. "
            "On Debian: apt install gcc libc6-dev"
        ) from None
    if done.returncode:
        raise ToolchainError(f"`{shlex.join(command)}` failed. Check CC and CFLAGS.\n{done.stderr.strip()[:1000]}")
    return target


def _store(content: bytes, entry: Path) -> None:
    entry.parent.mkdir(parents=True, exist_ok=True)
    draft = entry.with_name(f"{entry.stem}.{os.urandom(6).hex()}.draft")
    try:
        draft.write_bytes(content + hashlib.sha256(content).digest())
        draft.replace(entry)
    finally:
        draft.unlink(missing_ok=True)
