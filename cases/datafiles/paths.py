"""Finds a file that a case names."""

from pathlib import Path

from catwave.cases.errors import CaseError, advice


def find_file(folder: Path, name: str) -> Path:
    """The file beside the case, also under a name written on Windows: with backslashes, or in another letter case."""
    # In double quotes, TOML turns the \f of data\feed.csv into a control character.
    portable = name.translate({ord(c): f"/{letter}" for c, letter in zip("\b\t\n\f\r\\", [*"btnfr", ""], strict=True)})
    try:
        for spelling in (name, portable):
            if (path := folder / Path(spelling).expanduser()).is_file():
                return path
        files = sorted(file.name for file in path.parent.iterdir() if file.is_file()) if path.parent.is_dir() else []
    except (OSError, ValueError, RuntimeError):
        raise CaseError("it cannot be opened. Check its name and permissions.") from None
    twins = [file for file in files if file.casefold() == path.name.casefold()]
    if len(twins) == 1:
        return path.with_name(twins[0])
    hint = advice(path.name, files) if files else ""
    raise CaseError(f"there is no such file in {path.parent}. {hint if hint.startswith('Did') else ''}".strip())
