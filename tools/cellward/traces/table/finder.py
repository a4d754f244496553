"""Finding the table in a file, among titles, settings and smaller tables."""

import dataclasses
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ...remarks import Doubt
from ..messages import TraceError, counted
from ..rows import Grid, Row, extent
from ..spelling.headings import Column, read_heading
from ..spelling.names import rank
from ..spelling.numbers import holds_data, is_missing, is_reading
from . import instruments
from .header import is_filler, is_names, is_units, read_columns, with_handles
from .records import Table
from .sample_rate import find_sample_rate

_GRACE_ROWS = 5  # a bad first record must not hide the header
_SETTINGS_ROWS = 3  # a table this short, above a longer one, is taken for part of the title
_MAX_HEADINGS = 4000  # that are weighed, so that a file of words is refused quickly


class Fit(NamedTuple):
    """A fit counts what a header names. A better fit compares greater."""

    trace: bool  # a time, and a voltage or a current
    anything: bool


def fit(columns: list[Column]) -> Fit:
    timed, read = _has(columns, "time"), _has(columns, "cell1", "pack", "current")
    return Fit(timed and read, timed or read)


def _has(columns: list[Column], *roles: str) -> bool:
    return any(rank(role, column) is not None for role in roles for column in columns)


class _Candidate(NamedTuple):
    fit: Fit
    run: int  # rows of data, unbroken
    at: int
    table: Table  # with only its first few records


def find_table(grid: Grid) -> Table:
    return _Finder(grid).table()


class _Finder:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        head, self._limit = grid.head()
        if not head:
            raise TraceError(
                "row 1: the file is empty" + (f" in its first {self._limit}" if self._limit else "")
            )
        self._whole_rows = [row for _, row in head]
        self._sidebar = left = instruments.sidebar(self._whole_rows)
        self._numbers = [number for number, row in head if extent(row[left:])]
        self._rows = [[""] * left + row[left:] for _, row in head if extent(row[left:])]
        self._is_data = [holds_data(row) and not is_filler(row) for row in self._rows]
        alone = [extent(row) == 1 and is_reading(row[0]) for row in self._rows]
        last = max((at for at, data in enumerate(self._is_data) if data), default=0)
        self._least = 1 if sum(alone[last:]) > 2 * sum(self._is_data) else 2  # columns
        if self._least == 1:
            self._is_data = alone
        self._headings_left = _MAX_HEADINGS

    def table(self) -> Table:
        if self._sidebar and self._is_data[0]:
            columns = with_handles(instruments.tektronix_columns(self._whole_rows))
            return Table(self._grid, columns, self._numbers[0] - 1, [], self._rows, self._sidebar)
        best, passed = None, 0
        for candidate in self._candidates():
            if best and best.fit.trace and candidate.table.header == best.table.header:
                break
            if not best or candidate[:2] > best[:2]:
                passed += best.run if best and best.fit.trace else 0
                best = candidate
            if best.fit.trace and best.run > _SETTINGS_ROWS:
                break
        return self._completed(best.table, best.at, passed) if best else self._without_header()

    def _candidates(self) -> Iterator[_Candidate]:
        for at in range(len(self._rows)):
            if any(self._is_data[at + 1 : at + 2 + _GRACE_ROWS]) and (table := self._headed_at(at)):
                run = itertools.dropwhile(lambda data: not data, self._is_data[at + len(table.header) :])
                yield _Candidate(fit(table.columns), len(list(itertools.takewhile(bool, run))), at, table)

    def _completed(self, table: Table, at: int, passed: int = 0) -> Table:
        """Add all its first records, and a warning if rows like them stand above it."""
        head = list(filter(table.is_record, self._rows[at + len(table.header) :]))
        above = [row for row, data in zip(self._rows[:at], self._is_data, strict=False) if data]
        if head and self._least > 1:
            passed = max(passed, sum(_shape(row) == _shape(head[0]) for row in above))
        doubt = Doubt(f"{counted(passed, 'row')} of readings above row {self._numbers[at]} had no effect")
        return dataclasses.replace(
            table, head=head, goes_on=bool(self._limit), remarks=(doubt,) if passed else ()
        )

    def _without_header(self) -> Table:
        rows, is_data = self._rows, self._is_data
        for at in range(is_data.index(True) if any(is_data) else len(rows)):
            # A header over records that are all bad: reading them will say what is wrong.
            if (table := self._headed_at(at)) and fit(table.columns).trace:
                if not table.head:
                    where = f" in the first {self._limit}" if self._limit else ""
                    raise TraceError(f"row {self._numbers[at]}: no rows follow the header{where}")
                return self._completed(table, at)
        if not any(is_data):
            where = f"its first {self._limit}" if self._limit else "it"
            raise TraceError(f"row {self._numbers[0]}: no table of times and readings is in {where}")
        # A title may hold numbers too, but seldom as many.
        counts = {at: len(_shape(rows[at], True)) for at in range(len(rows)) if is_data[at]}
        usual = Counter(counts.values()).most_common(1)[0][0]
        at = next(at for at, count in counts.items() if count >= usual)
        rate = find_sample_rate(map("\t".join, rows[:at]))
        columns = read_columns([""] * len(rows[at]), [], rows[at : at + _GRACE_ROWS], rate)
        table = Table(self._grid, columns, self._numbers[at] - 1, [], [], self._sidebar, sample_rate=rate)
        return self._completed(table, at, sum(is_data[:at]))

    def _headed_at(self, at: int) -> Table | None:
        rows, sidebar = self._rows, self._sidebar
        names = rows[at]
        if self._headings_left < 0 or (self._least == 1 and extent(names) > 1):
            return None
        units = rows[at + 1] if at + 1 < len(rows) and is_units(rows[at + 1], names) else []
        if not (is_names(names, self._least) or (units and sum(map(bool, names)) > 1)):
            return None
        self._headings_left -= len(names)
        end = at + 1 + bool(units)
        labels = [names[0].lstrip("#% "), *names[1:]]
        if self._grid.delimiter == " " and not labels[0]:
            del labels[0]
        header = [row[sidebar : extent(row)] for row in (names, units) if row]
        below = rows[end : end + 4 * _GRACE_ROWS]
        nested = not sidebar and instruments.is_nested(
            rows[max(at - _GRACE_ROWS, 0) : at], names, below[:_GRACE_ROWS]
        )
        indent = instruments.indent(names) if nested else 0
        width = len(labels) if self._grid.delimiter else 0
        table = Table(self._grid, [], self._numbers[end - 1], header, [], sidebar, indent, width)
        records = list(filter(table.is_record, below))
        if self._gives_way(read_columns(labels, units, [], None), extent(names), records):
            return None
        beside = [f"{name}\t{cell}" for name, cell in zip(names, units, strict=False)]
        rate = find_sample_rate([*beside, *labels, *map("\t".join, rows[:at])])
        columns = instruments.with_known_units(read_columns(labels, units, records, rate), rows[:at], records)
        return dataclasses.replace(table, columns=columns, head=records, sample_rate=rate)

    def _gives_way(self, columns: list[Column], width: int, records: list[Row]) -> bool:
        """Words under a header are the real header, unless only the first names a trace."""
        words = list(itertools.takewhile(lambda row: not holds_data(row, self._least), records))
        data = records[len(words) : len(words) + 1]
        named = fit(columns)
        if data and not named.anything and width < len(_shape(data[0], True)):
            return True  # a title, over a table with no header
        for row in words[: _GRACE_ROWS + 1]:
            if is_names(row, self._least):
                self._headings_left -= len(row)
                below = list(itertools.starmap(read_heading, enumerate(row)))
                if not named.trace or _has(below, "time"):
                    return True
                as_wide = bool(data) and extent(data[0]) - extent(row) in (0, 1)  # a time may have no name
                if as_wide and (extent(data[0]) != width or fit(below).anything):
                    return True
        return False


def _shape(row: Row, or_missing: bool = False) -> list[int]:
    """Say where the row's readings are."""
    cells = enumerate(row[: extent(row)])
    return [index for index, cell in cells if is_reading(cell) or (or_missing and cell and is_missing(cell))]
