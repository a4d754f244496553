"""Choosing among a table's clocks, and finding the unit of one that states none."""

import dataclasses
import re
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ...errors import CellwardError
from ...remarks import Doubt, Note
from ..messages import TraceError
from ..spelling.headings import UNITS, Column
from ..spelling.names import PARTIAL, RECEIVED, is_index, rank
from ..table import SampleRate, Table
from .clocks import Clock, ColumnClock, RowClock
from .picks import Pick, Requests, column_flag, listed, plain_pick, unclear, unit_choice

_MAX_CLOCKS = 8
_FINER = 1.2  # so many times as many distinct times outweigh a plainer name
_DRIFT = 0.05  # between two clocks that agree
_SECOND_US, _MINUTE_US = 1_000_000, 60_000_000
_SYMBOLS = ("d", "h", "min", "s", "ms", "us", "ns")
_UNIX_S = (1e9, 2.2e9)  # 2001 to 2039
_UNIX_STEP_S = 900  # a counter of microseconds passes through the same numbers, in larger steps
_UNIX_NAME = re.compile("stamp|date|epoch|unix|utc|^ts$")
_EXCEL_DAYS = (30_000, 60_000)


class Clocks(NamedTuple):
    first: Clock
    spare: ColumnClock | None = None  # takes over if the first runs backwards


class _Sample:
    """This holds a clock, and how it moves over the first records."""

    def __init__(self, pick: Pick, table: Table, why: str = "") -> None:
        self.clock = ColumnClock(pick, table, why)
        self.column = pick.column
        self.unsure = pick.assumed and self.clock.is_numeric
        self.partial = PARTIAL.search(pick.column.name) is not None
        self.time_us = self.clock.head_us(table)
        self.steps_us = np.diff(self.time_us)
        self.rises = int((self.steps_us > 0).sum())
        self.falls = bool((self.steps_us[:-1] < 0).any())  # the last row may be cut short

    @property
    def grain_us(self) -> float:
        """This is how far its rounding may put it out."""
        rises_us = self.steps_us[self.steps_us > 0]
        if not self.rises:
            return np.inf
        if not self.steps_us.all():
            return float(rises_us.min())
        common_us = int(np.gcd.reduce(rises_us))
        return min(common_us, _SECOND_US) if common_us % _MINUTE_US else _MINUTE_US

    def agrees(self, other: "_Sample", grain_us: float, scale: float = 1) -> bool:
        """Two clocks agree if as much time passes on both, leaving out where either starts again."""
        count = min(len(self.steps_us), len(other.steps_us))
        onward = (self.steps_us[:count] >= 0) & (other.steps_us[:count] >= 0)
        own_us, other_us = (float(each.steps_us[:count][onward].sum()) for each in (self, other))
        slack_us = grain_us * (1 + count - int(onward.sum())) + _DRIFT * other_us
        return count > 0 and abs(own_us * scale - other_us) <= slack_us


def is_newest_first(table: Table, requests: Requests) -> bool:
    """The plainest clock only ever falls, and is no countdown beside one that rises."""
    picks = (
        [requests["time"]]
        if "time" in requests
        else [plain_pick("time", c) for c in _candidates(table, []) if not _counts_samples(c, table)]
    )
    samples = (_Sample(pick, table) for pick in picks[:_MAX_CLOCKS] if pick)
    first = next(samples, None)
    if not first or first.rises or not first.falls or first.partial:
        return False
    return not any(other.rises and not other.partial and other.column.label != RECEIVED for other in samples)


def choose_clocks(table: Table, requests: Requests, interval_s: float | None, note: Note) -> Clocks:
    asked = requests.get("time")
    taken = [pick.column for pick in requests.values() if pick]
    columns = [] if "time" in requests and not asked else _candidates(table, taken)
    named = [column for column in columns if not _counts_samples(column, table)]
    if interval_s is not None:
        if asked:
            raise CellwardError("--interval replaces the time column; give it or --column time, not both")
        if named:
            note(Doubt(f"--interval replaces {listed(named[:1])}; --column time=none confirms that"))
        return Clocks(_by_interval(table, Decimal(str(interval_s)), columns))
    picks = [asked, *(plain_pick("time", column) for column in named[:_MAX_CLOCKS])]
    samples = [_Sample(pick, table) for pick in picks if pick]
    stopped = len(table.head) > 1 and not any(sample.rises for sample in samples)
    if not samples or (stopped and table.sample_rate and not asked):
        return Clocks(_without_time(table, columns, note))
    samples = [_since_1970(sample, table) for sample in samples]
    samples = [_measured(sample, samples, table) for sample in samples]
    best, spare = (samples[0], None) if asked else _finest(samples)
    if best.unsure:
        _doubt_unit(best, table, note)
    elif table.sample_rate and best.column.unit == table.sample_rate.unit:
        _doubt_rate(table.sample_rate, note)
    elif best.clock.is_numeric and not asked:
        _check_stated_unit(best, samples, note)
    best.clock.look_for_midnight(table)
    return Clocks(best.clock, spare.clock if spare else None)


def _candidates(table: Table, taken: list[Column]) -> list[Column]:
    """The plainest name comes first. A script's table often has its time first, with no name."""
    free = [column for column in table.columns if column not in taken]
    ranked = [(place, column) for column in free if (place := rank("time", column)) is not None]
    ranked.sort(key=lambda pair: (pair[0], PARTIAL.search(pair[1].name) is not None))
    if not ranked and table.header and free and not free[0].name and not free[0].unit:
        steps = np.diff(table.numbers(free[0]))
        if (steps >= 0).all() and (steps != 1).any():
            return free[:1]
    return [column for _, column in ranked]


def _counts_samples(column: Column, table: Table) -> bool:
    """A scope's "X" is a count if it is whole, and a time if it is not."""
    return is_index(column) and bool((table.numbers(column) % 1 == 0).all())


def _by_interval(table: Table, interval_s: Decimal, columns: list[Column]) -> Clock:
    """A sample index shows where rows are missing."""
    for column in filter(is_index, columns):
        values = table.numbers(column)
        if len(values) > 1 and (values % 1 == 0).all() and np.diff(values).min() == 1:
            unit = SampleRate(interval_s, -int(values[0]) * interval_s).unit
            return ColumnClock(Pick(column, unit, asked=True), table, "--interval")
    return RowClock(SampleRate(interval_s), "by --interval")


def _without_time(table: Table, indexes: list[Column], note: Note) -> Clock:
    if table.sample_rate:
        _doubt_rate(table.sample_rate, note)
        return RowClock(table.sample_rate, "as the file states")
    if indexes:
        raise _no_unit(indexes[0], "is in no known unit of time", "1ms")
    raise unclear(
        "time", table, "if the rows are evenly spaced, say how far, as in --interval 10ms; otherwise "
    )


def _doubt_rate(rate: SampleRate, note: Note) -> None:
    if rate.assumed:
        note(
            Doubt(
                f"the file's interval or rate has no unit, and was read as {float(rate.interval_s):g} s "
                "a row; give the interval with --interval"
            )
        )


def _in_unit(sample: _Sample, symbol: str, why: str, sure: bool, table: Table) -> _Sample:
    pick = dataclasses.replace(sample.clock.pick, unit=UNITS[symbol], assumed=not sure)
    return _Sample(pick, table, why if sure else "")


def _since_1970(sample: _Sample, table: Table) -> _Sample:
    values = table.numbers(sample.column)
    if sample.unsure and len(values) and not sample.column.odd_unit:
        for symbol in _SYMBOLS[3:]:
            values_s = values * float(UNITS[symbol].scale)
            if (
                _UNIX_S[0] <= values_s[0] < _UNIX_S[1]
                and np.median(np.diff(values_s, prepend=values_s[0])) <= _UNIX_STEP_S
            ):
                sure = bool(_UNIX_NAME.search(sample.column.name) or (symbol == "s" and (values % 1).any()))
                return _in_unit(sample, symbol, "since 1970", sure, table)
    return sample


def _measured(sample: _Sample, others: list[_Sample], table: Table) -> _Sample:
    """A clock with no unit takes the one that makes it agree with one that has."""
    if not sample.unsure or not sample.rises or _counts_samples(sample.column, table):
        return sample
    for other in others:
        fits = _fitting_units(sample, other)
        if len(fits) == 1 or (fits and "s" not in fits):
            return _in_unit(sample, fits[0], f"to agree with {other.clock.label}", len(fits) == 1, table)
    return sample


def _fitting_units(sample: _Sample, other: _Sample) -> list[str]:
    if not (sample.rises and other.rises) or other.unsure or other.partial:
        return []
    scales = {symbol: float(UNITS[symbol].scale / sample.clock.pick.unit.scale) for symbol in _SYMBOLS}
    return [symbol for symbol, scale in scales.items() if sample.agrees(other, other.grain_us, scale)]


def _check_stated_unit(sample: _Sample, others: list[_Sample], note: Note) -> None:
    for other in others:
        fits = [] if other.clock.is_numeric else _fitting_units(sample, other)
        if len(fits) == 1 and not sample.agrees(other, other.grain_us):
            flag = column_flag("time", sample.column, "1" + fits[0])
            note(
                Doubt(
                    f"{sample.clock.label} agrees with {other.clock.label} only in {fits[0]}; "
                    f"if so, add {flag}"
                )
            )
            return


def _finest(samples: list[_Sample]) -> tuple[_Sample, _Sample | None]:
    """Of the clocks that agree with the plainest, take the finest that never falls, and a spare."""
    first, *others = samples
    alike = [other for other in others if first.agrees(other, max(first.grain_us, other.grain_us))]
    for other in others:
        equal = rank("time", other.column) == rank("time", first.column) and other.partial == first.partial
        twin = other.column.name == first.column.name and other.clock.how == first.clock.how
        at_odds = other not in alike or (twin and not np.array_equal(other.time_us, first.time_us))
        if equal and at_odds and first.rises and other.rises and not (first.falls or other.falls):
            raise TraceError(
                f"time could be {listed([first.column, other.column], ' or ')}; "
                f"choose one, as in {column_flag('time', first.column)}"
            )
    onward = [each for each in (first, *alike) if not each.falls and (each.rises or each is first)]
    if first in onward and first.rises and rank("time", first.column) == 0:  # it is named as the whole test's
        onward = [each for each in onward if not each.partial]
    if not onward:
        return first, None
    most = max(each.rises for each in onward)
    best = next(each for each in onward if each.rises * _FINER >= most)
    spares = [each for each in onward if each is not best and each.rises and not each.partial]
    return best, next((each for each in spares if not each.unsure), None)


def _doubt_unit(sample: _Sample, table: Table, note: Note) -> None:
    column, values = sample.column, table.numbers(sample.column)
    like_days = len(values) > 0 and _EXCEL_DAYS[0] <= values[0] < _EXCEL_DAYS[1]
    if like_days and "date" in column.name:
        raise _no_unit(column, "looks like a spreadsheet's count of days", "1d")
    if _counts_samples(column, table) or column.odd_unit or column.unit:
        raise _no_unit(column, "is in no known unit of time", "1ms")
    in_ms = sample.clock.pick.unit == UNITS["ms"]
    other = "days" if like_days and (values % 1).any() else "s" if in_ms else "ms"
    # Any unit is possible, and every printed time depends on it, so no one other reading can clear it.
    note(Doubt(unit_choice("time", sample.clock.pick, other)))


def _no_unit(column: Column, problem: str, unit: str) -> TraceError:
    flag = column_flag("time", column, unit)
    return TraceError(f"{listed([column])} {problem}; say what 1 in it stands for, as in {flag}")
