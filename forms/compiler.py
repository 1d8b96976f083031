"""Compiles the forms of a law once. The result serves every mesh and every value of the parameters."""

import fcntl
import hashlib
import os
import shutil
import sysconfig
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import ufl
from ffcx.codegeneration.jit import compile_forms
from ufl.algorithms import expand_derivatives

from catwave.forms.activity import compiling
from catwave.forms.balance import Balance, Form
from catwave.forms.law import Law

COMPILER_FLAGS = ["-O2", "-g0", "-fno-math-errno", "-fno-trapping-math"]


class ToolchainError(RuntimeError):
    """The forms cannot be compiled on this machine."""


@dataclass(frozen=True)
class Kernel:
    """A compiled form. `reads` names its coefficients, each "state", "rate" or "materials"."""

    address: int
    rank: int
    constants: int
    reads: tuple[str, ...]
    domains: frozenset[tuple[str, int]]
    module: Any  # keeps the code loaded


class _Stopwatch:
    seconds = 0.0


def compile_seconds() -> float:
    """The time that this process has spent on building and compiling forms."""
    return _Stopwatch.seconds


@cache
@compiling()
def kernels(law: Law) -> dict[str, Kernel]:
    """By name: each part of the balance, its "jacobian" and its "trend" in time. A form that is zero is left out."""
    start = time.perf_counter()
    balance = Balance(law)

    def family(name: str, form: Form, changes_in_time: bool) -> dict[str, Form]:
        if form.empty():
            return {}
        forms = {name: form, f"{name} jacobian": ufl.derivative(form, balance.state)}
        return forms | {f"{name} trend": ufl.diff(form, balance.lead)} if changes_in_time else forms

    storage = balance.storage()
    transport = {"storage": storage, "storage jacobian": ufl.derivative(storage, balance.rate)}
    transport |= family("interior", balance.interior(), True) | family("outside", balance.outside(), True)
    transport = {name: expand_derivatives(form) for name, form in transport.items()}
    chemistry = family("source", balance.source(), law.movable) | {"rates": balance.selected_rates()}
    names = {balance.state: "state", balance.rate: "rate", balance.materials: "materials"}
    compiled = _compile({name: form for name, form in (transport | chemistry).items() if not form.empty()}, names, law)
    _Stopwatch.seconds += time.perf_counter() - start
    return compiled


def _compile(forms: dict[str, Form], names: dict[Any, str], law: Law) -> dict[str, Kernel]:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = home / "catwave" / hashlib.sha256(repr(law).encode()).hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Ranks and parallel runs take turns, so whoever holds the lock knows unfinished files to be abandoned.
        with (folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            for source in folder.glob("*.c"):
                if not source.with_suffix(".c.cached").exists():
                    source.unlink()
            options = {"scalar_type": "float64"}
            objects, module, _ = compile_forms(list(forms.values()), options, folder, 1, COMPILER_FLAGS)
    except Exception as error:
        if cause := _missing_tool(error, folder):
            raise ToolchainError(cause) from error
        raise
    return {
        name: Kernel(
            address=int(module.ffi.cast("uintptr_t", module.ffi.addressof(code))),
            rank=code.rank,
            constants=code.num_constants,
            reads=tuple(
                names[form.coefficients()[code.original_coefficient_positions[k]]] for k in range(code.num_coefficients)
            ),
            domains=frozenset((part.integral_type(), part.subdomain_id()) for part in form.integrals()),
            module=module,
        )
        for (name, form), code in zip(forms.items(), objects, strict=True)
    }


def _missing_tool(error: Exception, folder: Path) -> str | None:
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
    if not shutil.which(compiler):
        return f"catwave compiles each new case and needs the C compiler `{compiler}`. On Debian: apt install gcc"
    if not (Path(sysconfig.get_paths()["include"]) / "Python.h").exists():
        return "catwave compiles each new case and needs Python's headers. On Debian: apt install python3-dev"
    if isinstance(error, OSError):
        return f"cannot keep compiled forms in {folder}: {error.strerror}. Set XDG_CACHE_HOME to a writable folder."
    return None
