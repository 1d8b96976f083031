"""The TOML of a case file, as people type it."""

import re
import tomllib
from typing import Any

from catwave.cases.errors import CaseError, shown
from catwave.cases.reading.text import plain_symbols

# Strings and comments are matched only so that they are left as they are.
_TOKEN = re.compile(
    r"(?P<kept>\"\"\"(?:\\.|[^\\])*?\"\"\"|'''.*?'''|\"(?:\\.|[^\"\\\n])*+\"|'[^'\n]*'|#[^\n]*)"
    r"|[“„«](?P<quoted>[^“”»\"\n]{0,10000}+)[”“»]"
    r"|(?P<key>[\w-]++)(?P<before_key_end>(?=\s*[=.\]]))?"
    r"|[^\x00-\x7f]",
    re.S,
)
_HINTS = (
    (r"=\s*\"[^\"]*\\", "Write a path with / or in single quotes."),
    (r"=\s*[-+]?[0-9]+,[0-9]+\s*(#.*)?$", "Write decimals with a point, as in 0.5."),
    (r"[=,\[]\s*[-+]?(\.[0-9]|[0-9]+\.(?![0-9])|0[0-9])", "Write numbers as in 0.5, 5.0 and 5."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in small letters."),
    (r"=\s*[^\s\"'\[{]", 'Put words, formulas and numbers with units in quotes, as in radius = "2 mm".'),
    (r"^[^=\[]*$", "Write key = value, or begin a comment with #."),
)


def parse_toml(text: str) -> dict[str, Any]:
    """The tables in `text`. Beyond strict TOML, it takes keys such as α, typeset minus signs and curly quotes."""
    try:
        return tomllib.loads(text if text.isascii() else _TOKEN.sub(_strict, text))
    except tomllib.TOMLDecodeError as error:
        raise CaseError(_explain(str(error), text)) from None
    except (RecursionError, ValueError):
        raise CaseError("it has brackets nested too deep, or a number with thousands of digits.") from None


def _strict(token: re.Match[str]) -> str:
    if token["kept"] is not None or token[0].isascii():
        return token[0]
    if token["quoted"] is not None:
        return f'"{token["quoted"]}"'
    return f'"{token[0]}"' if token["before_key_end"] is not None else plain_symbols(token[0])


def _explain(message: str, text: str) -> str:
    cause, _, place = message.rpartition(" (at ")
    lines = text.split("\n")
    found = re.match(r"line (\d+)", place)
    number = int(found[1]) if found else len(text.rstrip().split("\n"))
    line = lines[number - 1].strip()[:1000]
    if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        hint = "It is given twice: keep one."
    else:
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "Check its quotes and brackets.")
    return f"line {number}, {shown(line)}, is not valid TOML ({cause[:1].lower()}{cause[1:100]}). {hint}"
