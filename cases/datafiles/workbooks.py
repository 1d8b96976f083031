"""The rows of the sheets in an Excel workbook."""

import re
import warnings
import zipfile
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from catwave.cases.datafiles.cells import Row, StoredNumber, without_empty_ends
from catwave.cases.errors import CaseError
from catwave.cases.limits import MAX_WORKBOOK_BYTES
from catwave.cases.reading.text import plain_symbols


def is_workbook(path: Path) -> bool:
    """By its content, since instruments also give the ending .xls to text."""
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.startswith("xl/") for name in archive.namelist())
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def read_sheets(path: Path) -> dict[str, list[Row]]:
    """The rows of each sheet, with the visible sheets first. A formula gives the value that was saved with it."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise CaseError(f"it unpacks to more than the limit of {MAX_WORKBOOK_BYTES / 1e6:g} MB.")
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # they are about styles and charts
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
            formulas = openpyxl.load_workbook(file, read_only=True, keep_links=False) if _lacks_values(path) else book
            return {sheet.title: _rows(sheet, formulas[sheet.title]) for sheet in sheets}
    except Exception:  # openpyxl passes on whatever its unpacking and its XML parser raise
        raise CaseError("it is a damaged workbook. Open it and save it again, as .xlsx or CSV.") from None


def _lacks_values(path: Path) -> bool:
    """Whether a formula has no value, as when a script wrote it."""
    with zipfile.ZipFile(path) as archive:
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        return any(re.search(rb"</f>(?:<v ?/>|<v></v>)?</c>", archive.read(name)) for name in sheets)


def _rows(sheet: Any, formulas: Any) -> list[Row]:
    """A formula that has no value stands for itself, so that it is not taken for an empty cell."""
    for each in sheet, formulas:
        each.reset_dimensions()  # some programs record a wrong size
    rows = sheet.iter_rows()
    if formulas is not sheet:
        rows = (
            [
                formula if cell.value is None and cell.data_type == "n" else cell
                for cell, formula in zip(*pair, strict=True)
            ]
            for pair in zip(rows, formulas.iter_rows(), strict=True)
        )
    return without_empty_ends(Row(line, list(map(_text, cells))) for line, cells in enumerate(rows, 1))


def _text(cell: Any) -> str:
    """The cell as a text file would hold it."""
    match cell.value:
        case None:
            return ""
        case int() | float() as number if not isinstance(number, bool):
            is_percentage = "%" in cell.number_format.replace("\\%", "").split('"')[0]
            return StoredNumber(f"{number * 100:.15g}%" if is_percentage else repr(number))
        case date() | time() as moment:
            return moment.isoformat()
        case timedelta() as span if span >= timedelta(0):
            minutes, seconds = divmod(span.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(plain_symbols(str(cell.value)).split())
