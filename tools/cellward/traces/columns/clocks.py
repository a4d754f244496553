"""Where a table's times come from: a column, or the count of its rows."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..block import Ints, nearest
from ..messages import TraceError, quoted
from ..rows import Row, Rows, cells_at
from ..spelling import dates
from ..spelling.headings import Column
from ..spelling.names import DATE, rank
from ..spelling.numbers import BadCell, is_reading
from ..table import SampleRate, Table
from .fields import likely_mark
from .picks import Pick

_DAY_US = 86_400_000_000
_MIDNIGHT_GAP_US = 3_600_000_000  # rows may be this far apart across midnight, however close the rest are
_SKIM_ROWS = 200


class LastRow(NamedTuple):
    row: Row
    time_us: int
    rows: int  # so far


class RowClock:
    """This clock is for a table with no time. It puts a fixed interval between records."""

    def __init__(self, rate: SampleRate, source: str) -> None:
        self._rate = rate
        self.description = f"the rows are {float(rate.interval_s):g} s apart, {source}"

    def read_us(self, rows: Rows, last: LastRow | None) -> Ints:
        counts = np.arange(len(rows)) + (last.rows if last else 0)
        return nearest(counts * float(self._rate.interval_s.scaleb(6)) + float(self._rate.start_s.scaleb(6)))


class ColumnClock:
    """The first value decides whether the column has numbers of some unit, hh:mm:ss, or date stamps."""

    role = "time"

    def __init__(self, pick: Pick, table: Table, why: str = "") -> None:
        """`why` is how the unit is known, if the column does not state it."""
        self.pick = pick
        self.index = pick.column.index
        self.label = quoted(pick.column.label)
        self.how = f"in {pick.unit.symbol}" + (f" ({why or 'assumed'})" if why or pick.assumed else "")
        self._mark = likely_mark("time", pick, table)
        self._date: Column | None = None
        self._convert: Callable[[str], int] | None = None
        self._midnight_gap_us = 0  # for a time of day
        self._origin_us = 0
        first = next(filter(is_reading, table.cells(pick.column)), "")
        if dates.is_clock(first):
            self.how, self._convert = "as hh:mm:ss", dates.clock_us
            self._date = _date_beside(table, pick.column)
        if self._date or dates.is_stamp(first):
            self.how = "as date stamps, counted from the first row"
            self._convert = dates.Stamps(self.cells(table.head)).elapsed_us
        elif self._convert and rank("time", pick.column) != 0:
            largest_us = np.diff(self.head_us(table)).max(initial=0)
            self._midnight_gap_us = max(_MIDNIGHT_GAP_US, 2 * int(largest_us))

    @property
    def is_numeric(self) -> bool:
        return self._convert is None

    @property
    def description(self) -> str:
        return f"time is {self.label}, {self.how}"

    def cells(self, rows: Rows) -> list[str]:
        cells = cells_at(rows, self.index)
        if self._date is None:
            return cells
        days = (day.strip().removesuffix("T00:00:00") for day in cells_at(rows, self._date.index))
        return [
            f"{day} {cell.strip()}" if cell.strip() else "" for day, cell in zip(days, cells, strict=True)
        ]

    def read_us(self, rows: Rows, last: LastRow | None) -> Ints:
        """Time goes on from `last`, whose time may be another clock's, or a day later than its cell says."""
        if last is None:
            return self._own_us(self.cells(rows)) - self._origin_us
        try:
            own_us = self._own_us(self.cells([last.row]) + self.cells(rows))
        except BadCell as bad:
            raise BadCell(str(bad), max(bad.place - 1, 0)) from None
        return own_us[1:] + (last.time_us - int(own_us[0]))

    def head_us(self, table: Table) -> Ints:
        """Give the first records' times, as far as they can be read."""
        cells = self.cells(table.head)
        while cells:
            try:
                return self._own_us(cells)
            except BadCell as bad:
                del cells[bad.place :]
        return np.empty(0, np.int64)

    def look_for_midnight(self, table: Table) -> None:
        """A time of day that passes midnight is a date stamp in all but name, and is counted like one."""
        if (
            not self._midnight_gap_us
            or not len(head_us := self.head_us(table))
            or not 0 < head_us[0] < _DAY_US
        ):
            return
        before_us = int(head_us[0])
        with suppress(BadCell, TraceError):  # for the reader to report
            for chunk in table.chunks():
                cells = self.cells(chunk.rows)
                step = _SKIM_ROWS if table.goes_on and head_us[-1] < _DAY_US else 1
                for time_us in map(dates.clock_us, map(str.strip, cells[::step] + cells[-1:])):
                    if time_us < before_us - _DAY_US // 2:
                        self._origin_us = int(head_us[0])
                        self.how = "as a time of day that passes midnight, counted from the first row"
                        return
                    before_us = time_us

    def _own_us(self, cells: list[str]) -> Ints:
        if not self._convert:
            return dates.counted_us(cells, self._mark, self.pick.unit, self.pick.column.unit)
        time_us = dates.each(cells, self._convert)
        gaps_us = np.diff(time_us) + _DAY_US
        midnights = (
            (gaps_us <= min(self._midnight_gap_us, _DAY_US // 2)) & (gaps_us > 0) & (time_us[:-1] < _DAY_US)
        )
        time_us[1:] += np.cumsum(midnights) * _DAY_US
        return time_us


Clock = RowClock | ColumnClock


def _date_beside(table: Table, time: Column) -> Column | None:
    """The date is known by its name, or with no header by its place."""
    days = [column for column in table.columns if column.stamped and _is_whole_day(table.cells(column))]
    named = [column for column in days if DATE.fullmatch(column.name)]
    if named or rank("time", time) == 0 or table.header:
        return named[-1] if named else None
    return next((column for column in days if column.index == time.index - 1), None)


def _is_whole_day(cells: list[str]) -> bool:
    """A workbook gives a date as its midnight."""
    return dates.is_stamp(cells[0]) and (":" not in cells[0] or all(c.endswith("T00:00:00") for c in cells))
