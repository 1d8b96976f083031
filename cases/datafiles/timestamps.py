"""Dates and clock times, as seconds."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from catwave.cases.errors import CaseError, shown

DAY = 86_400
DATE_ORDERS = ("DMY", "MDY", "YMD")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-z]*"
_DATE = (
    rf"[0-9]{{1,4}}(?P<mark>[-/.])[0-9]{{1,2}}(?P=mark)[0-9]{{1,4}}|[0-9]{{1,4}}[-/ ]{_MONTH}[-/ ,]+[0-9]{{1,4}}"
    rf"|{_MONTH}\.? [0-9]{{1,2}},? [0-9]{{4}}"
)
_CLOCK = (
    r"(?P<first>[0-9]{1,5}):(?P<second>[0-5]?[0-9])(?::(?P<third>[0-5]?[0-9]|60))?"
    r"(?:(?:[.,]|:(?=[0-9]{3}))(?P<fraction>[0-9]{1,12}))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone_name>Z|UTC|(?-i:[A-Z]{2,3}T))?"
    r"(?:(?P<sign>[-+])(?P<zone>[0-9]{2}):?(?P<zone_minutes>[0-9]{2})?)?"
)
_TIMESTAMP = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<date>{_DATE})?"
    rf"(?:(?:^(?:(?P<days>[0-9]{{1,4}}) days?,? )?|T|,? |_){_CLOCK})?",
    re.I,
)
_COMPACT = re.compile("(20[0-9]{2})([01][0-9])([0-3][0-9])[T_]?([0-2][0-9])([0-5][0-9])([0-6][0-9])(?![0-9])")


def _match(cell: str) -> re.Match[str] | None:
    compact = _COMPACT.match(cell)
    match = _TIMESTAMP.fullmatch(compact.expand(r"\1-\2-\3T\4:\5:\6") + cell[compact.end() :] if compact else cell)
    return match if match and (match["date"] or match["first"]) else None


def is_timestamp(cell: str) -> bool:
    """Whether the cell holds a date, a clock time or both."""
    return _match(cell) is not None


def is_date(cell: str) -> bool:
    return bool((match := _match(cell)) and not match["first"])


def is_clock(cell: str) -> bool:
    return bool((match := _match(cell)) and not match["date"])


def to_seconds(
    cells: Sequence[str], lines: Sequence[int], *, elapsed: bool, unit: str, date_order: str | None
) -> tuple[list[float], list[str]]:
    """The seconds since the first cell, or since 0:00:00 if they are `elapsed` times; and notes on what was assumed.

    `unit` tells hours and minutes ("h") from minutes and seconds ("min") in a time such as 12:30.
    """
    stamps: list[re.Match[str]] = []
    for cell, line in zip(cells, lines, strict=True):
        if not (stamp := _match(cell)) or bool(stamp["date"]) == is_clock(cells[0]):
            raise CaseError(f"line {line}: {shown(cell)} is not a time like the first, {shown(cells[0])}.")
        if stamps and stamp["zone_name"] != stamps[0]["zone_name"] and not stamp["zone"]:
            raise CaseError(f"line {line}: {shown(cell)} is in another time zone than the first. Give all in one.")
        stamps.append(stamp)
    elapsed |= bool(stamps[0]["days"])
    in_hours, notes = _short_times_are_hours(stamps, lines, elapsed, unit)
    clocks = [_clock(stamp, in_hours) for stamp in stamps]
    if stamps[0]["date"]:
        days = _days(stamps, lines, date_order)
    else:
        days = [0]
        for before, after in pairwise(clocks):
            days.append(days[-1] + (DAY / 2 < before - after < DAY and before < DAY))
        if days[-1]:
            notes.append(f"the clock goes back on line {lines[days.index(1)]}, which is taken as passing midnight.")
    origin = 0.0 if elapsed and not stamps[0]["date"] else clocks[0]
    if origin or stamps[0]["date"]:
        notes.append(f"t = 0 is its first time, {cells[0]}.")
    return [round((day - days[0]) * DAY + clock - origin, 9) for day, clock in zip(days, clocks, strict=True)], notes


def _short_times_are_hours(
    stamps: list[re.Match[str]], lines: Sequence[int], elapsed: bool, unit: str
) -> tuple[bool, list[str]]:
    short = [stamp for stamp in stamps if stamp["first"] and not (stamp["third"] or stamp["date"] or stamp["half"])]
    if not short or re.fullmatch("h|hrs?|hours?|h+:mm?", unit, re.I):
        return True, []
    if re.fullmatch("mins?|minutes?|m+:ss?", unit, re.I) or any(stamp["fraction"] for stamp in short):
        return False, []
    # A stopwatch shows 59:59 and then 1:00:00, but a sheet may also leave out seconds that are zero.
    is_time_of_day = not elapsed and int(short[0]["first"]) > 0 and all(int(stamp["first"]) < 24 for stamp in short)
    if is_time_of_day:
        return True, [f'times such as {short[0][0]} are taken as hours and minutes. If not, add time_unit = "min".']
    raise CaseError(
        f"line {lines[stamps.index(short[-1])]}: {shown(short[-1][0])} may be hours and minutes, or minutes and "
        'seconds. Add time_unit = "h" or "min".'
    )


def _clock(stamp: re.Match[str], in_hours: bool) -> float:
    """The seconds since midnight, in UTC if the stamp has a zone."""
    first, second, third = (int(stamp[part] or 0) for part in ("first", "second", "third"))
    fraction = float(f"0.{stamp['fraction'] or 0}")
    if stamp["half"]:
        first = first % 12 + 12 * (stamp["half"].lower() == "p")
    first += 24 * int(stamp["days"] or 0)
    if not (in_hours or stamp["third"] or stamp["date"] or stamp["half"] or stamp["days"]):
        return 60 * first + second + fraction
    zone = 3600 * int(stamp["zone"] or 0) + 60 * int(stamp["zone_minutes"] or 0)
    seconds = third + fraction if stamp["third"] else 60 * fraction
    return 3600 * first + 60 * second + seconds - (-zone if stamp["sign"] == "-" else zone)


def _days(stamps: list[re.Match[str]], lines: Sequence[int], order: str | None) -> list[int]:
    """The days since the first date, in the one order of day, month and year that fits all the dates."""
    texts = list(dict.fromkeys(stamp["date"] for stamp in stamps))
    # Nobody writes the month first between points.
    orders = [order] if order else [each for each in DATE_ORDERS if each != "MDY" or stamps[0]["mark"] != "."]
    readings: dict[str, list[int]] = {}
    for each in orders:
        ordinals = [_ordinal(text, each) for text in texts]
        if None not in ordinals:
            readings[each] = [ordinal - (ordinals[0] or 0) for ordinal in ordinals if ordinal]
    if len(readings) > 1:  # a log runs one way, and a year of two digits that changes daily is a day
        readings = {each: days for each, days in readings.items() if max(map(abs, days)) < 365} or readings
    if len({tuple(days) for days in readings.values()}) == 1:
        day_of = dict(zip(texts, next(iter(readings.values())), strict=True))
        return [day_of[stamp["date"]] for stamp in stamps]
    text = texts[1] if readings else next((t for t in texts if not any(_ordinal(t, o) for o in orders)), texts[-1])
    line = next(line for stamp, line in zip(stamps, lines, strict=True) if stamp["date"] == text)
    if not readings:
        raise CaseError(f"line {line}: {shown(text)} is not a date, or not in the same order as the others.")
    choices = " or ".join(f'"{each}"' for each in readings)
    raise CaseError(
        f"line {line}: the day and the month in {shown(text)} may be either way. Add date_order = {choices}."
    )


def _ordinal(text: str, order: str) -> int | None:
    parts = re.findall("[0-9]+|[a-z]+", text.lower())
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "YMD"
    elif not (parts[0].isdigit() and parts[1].isdigit()):
        order = "DMY" if parts[0].isdigit() else "MDY"
    year, month, day = (parts[order.index(letter)] for letter in "YMD")
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return date(int(year) + 2000 * (len(year) == 2), number, int(day)).toordinal() if len(year) > 1 else None
    except ValueError:
        return None
