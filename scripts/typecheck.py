"""Runs mypy on the source. mypy cannot follow setuptools' package-dir, so it reads a tree of links in build/."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TREE = ROOT / "build" / "typecheck"


def link_packages() -> None:
    """Lay the source files out as an installation has them."""
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["package-dir"]
    links = {
        TREE.joinpath(*package.split("."), source.relative_to(ROOT / folder)): source
        for package, folder in folders.items()
        for source in (ROOT / folder).rglob("*.py")
    }
    for link in TREE.rglob("*.py"):
        if link.readlink() != links.get(link):
            link.unlink()
    for link, source in links.items():
        if not link.is_symlink():
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(source)


if __name__ == "__main__":
    link_packages()
    command = [sys.executable, "-m", "mypy", "--package", "catwave", *sys.argv[1:]]
    sys.exit(subprocess.call(command, cwd=ROOT, env={**os.environ, "MYPYPATH": str(TREE)}))
