"""Dates, times of day and counts of time, as whole microseconds."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from decimal import ROUND_FLOOR, Decimal

import numpy as np

from ..block import Ints, nearest
from .headings import Unit
from .numbers import BadCell, floats, plain

_FLOAT_EXACT_US = 2**51  # 71 years; past it a float no longer holds the microsecond
_MAX_US = 2**61
_NEAR_US = 12 * 3600 * 10**6  # a step this short is no change of month
_MAX_STAMP_CHARS = 64
_MICROSECOND = timedelta(microseconds=1)
_CLOCK = re.compile(
    r"(?P<minus>-)?(?:(?P<days>\d{1,6})(?:[-.]|d *| +days?,? +))??(?:(?P<hours>\d{1,8}):)?"
    r"(?P<minutes>\d{1,8}):(?P<seconds>[0-5]?\d)(?:[.,](?P<fraction>\d+))? ?(?P<half>[AP]M)?",
    re.IGNORECASE,
)
_STAMP = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:[T, ]+(.+))?", re.IGNORECASE)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_MONTH = re.compile(rf"^(\d\d?)[- ]({'|'.join(_MONTHS)})[- ](\d{{4}}|\d\d\b)", re.IGNORECASE)
_MONTH_FIRST = re.compile(
    rf"(?:[a-z]{{3}},? )?({'|'.join(_MONTHS)}) +(\d\d?),? (?:(\d{{4}}),? (.+)|(\S+) (\d{{4}}))", re.IGNORECASE
)


def _numbered(cell: str) -> str:
    """Respell 31-Jan-2024, or C's Wed Jan 31 10:00:00 2024, as 2024-1-31."""
    if match := _MONTH_FIRST.fullmatch(cell.strip()):
        cell = f"{match[2]}-{match[1]}-{match[3] or match[6]} {match[4] or match[5]}"
    return _NAMED_MONTH.sub(lambda m: f"{m[3]:0>4}-{_MONTHS.index(m[2].lower()) + 1}-{m[1]}", cell.strip())


def is_clock(cell: str) -> bool:
    return len(cell) <= _MAX_STAMP_CHARS and _CLOCK.fullmatch(cell.strip()) is not None


def is_stamp(cell: str) -> bool:
    match = _STAMP.match(_numbered(cell))
    return match is not None and (match[2] != "." or len(match[4]) != 3)  # 1.100.000 is a number


def counted_us(cells: Sequence[str], mark: str, unit: Unit, stated: Unit | None) -> Ints:
    """Read numbers of seconds, of milliseconds, of samples. `stated` is the column's own unit."""
    unit_s, start_s = unit.scale, unit.offset
    with np.errstate(over="ignore"):
        times_us = floats(cells, mark, stated) * float(unit_s.scaleb(6)) + float(start_s.scaleb(6))
    sizes_us = np.abs(times_us)
    if sizes_us.max() < _FLOAT_EXACT_US:
        return nearest(times_us)
    if sizes_us.max() > _MAX_US:
        raise BadCell("too far from zero to be a time", int(np.argmax(sizes_us > _MAX_US)))
    return each(cells, lambda cell: _nearest_us(Decimal(plain(cell, mark)) * unit_s + start_s))


def each(cells: Sequence[str], convert: Callable[[str], int]) -> Ints:
    times_us: list[int] = []
    try:
        for cell in cells:
            times_us.append(convert(cell.strip()))
    except BadCell as bad:
        raise BadCell(str(bad), len(times_us)) from None
    return np.array(times_us, np.int64)


def _nearest_us(time_s: Decimal) -> int:
    return int((time_s.scaleb(6) + Decimal("0.5")).to_integral_value(ROUND_FLOOR))


def clock_us(cell: str, of_day: bool = False) -> int:
    match = _CLOCK.fullmatch(cell)
    if not match:
        raise BadCell("not a time in hh:mm:ss")
    minus, days, hours, minutes, seconds, fraction, half = match.groups()
    if hours is None and fraction is None:
        if not (of_day or half):
            raise BadCell("which may be hh:mm or mm:ss; save it as hh:mm:ss")
        hours, minutes, seconds = minutes, seconds, "0"
    if hours is not None and int(minutes) > 59:
        raise BadCell("not a time in hh:mm:ss")
    whole_h = int(hours or 0)
    if half and hours:
        whole_h = whole_h % 12 + (12 if half.upper() == "PM" else 0)
    whole_s = ((int(days or 0) * 24 + whole_h) * 60 + int(minutes)) * 60 + int(seconds)
    time_us = whole_s * 1_000_000 + (int((fraction or "")[:7].ljust(7, "0")) + 5) // 10
    return -time_us if minus else time_us


class Stamps:
    """Dates with times are counted from the first."""

    def __init__(self, head: Sequence[str]) -> None:
        first = head[0].strip()
        # Day and month may stand either way round. Keep each way that the file's start allows.
        fits = {order: sum(_moment(cell.strip(), order) is not None for cell in head) for order in (0, 1)}
        dotted = (match := _STAMP.match(_numbered(first))) and match[2] == "."
        orders = [0] if dotted else [order for order in fits if fits[order] == max(fits.values())]
        self._starts = {order: start for order in orders if (start := _moment(first, order))}
        if match and len(match[1]) == 4:
            self._starts.pop(1, None)
        self._last_us = 0

    def elapsed_us(self, cell: str) -> int:
        readings = {
            order: (moment - start) // _MICROSECOND
            for order, start in self._starts.items()
            if (moment := _moment(cell, order))
        }
        if not readings:
            raise BadCell("not a date and time")
        if len(self._starts) > 1 and (len(readings) == 1 or readings[0] != readings[1]):
            # The date has changed. Read the wrong way round, rows seconds apart are a month apart.
            near = [order for order, time_us in readings.items() if 0 <= time_us - self._last_us <= _NEAR_US]
            if len(near) == 1:
                self._starts, readings = {near[0]: self._starts[near[0]]}, {near[0]: readings[near[0]]}
            elif len(readings) > 1:
                raise BadCell("where the day or the month may come first; save dates as 2024-01-31")
        self._last_us = readings.popitem()[1]
        return self._last_us


def _moment(cell: str, day_place: int) -> datetime | None:
    try:
        moment = datetime.fromisoformat(cell.upper().removesuffix("UTC").rstrip())
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    except ValueError:
        match = _STAMP.fullmatch(_numbered(cell))
    if not match:
        return None
    first, second, third = int(match[1]), int(match[3]), int(match[4])
    if len(match[1]) == 4:
        year, month, day = first, second, third
    else:
        year = third
        day, month = (second, first) if day_place else (first, second)
    if year < 100:
        year += 2000
    try:
        return datetime(year, month, day, tzinfo=UTC) + clock_us(match[5] or "0:00", True) * _MICROSECOND
    except (ValueError, OverflowError, BadCell):
        return None
