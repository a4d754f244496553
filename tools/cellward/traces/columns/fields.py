"""Turning the cells of a chosen column into numbers."""

import numpy as np

from ..block import CELL_V, SENSE_LIMIT_MV, Floats
from ..messages import quoted
from ..rows import Rows, cells_at
from ..spelling.headings import BASE_UNITS
from ..spelling.numbers import UNSURE, BadCell, decimal_mark, floats, is_reading
from ..table import Table
from .picks import Pick, column_flag

# Wide enough for a reversed cell and a wrong charger; too narrow for millivolts read as volts.
_RANGES = {
    "cell1": ("cell", -20, 20),
    "cell2": ("cell", -20, 20),
    "pack": ("pack", -40, 40),
    "sense": ("sense pin", -SENSE_LIMIT_MV // 1000, SENSE_LIMIT_MV // 1000),
    "current": ("protected pack", -10_000, 10_000),
    "temp": ("working IC", -100, 500),
}
_UNLABELLED_A = 200  # more than this, with no unit, is likelier to be milliamperes
_VOLTAGES = ("cell1", "cell2", "pack")


def likely_mark(role: str, pick: Pick, table: Table) -> str:
    """Guess a column's decimal mark, even if its own cells, such as 3,700, could be read either way."""
    cells = table.cells(pick.column)
    if own := decimal_mark(cells):
        return own
    marks = [mark for mark in ",." if any(mark in cell for cell in cells)]
    in_thousandths = pick.unit.scale < 1
    if marks and role in _VOLTAGES and not in_thousandths:
        return marks[0]  # no cell has thousands of volts
    if table.mark:
        return table.mark
    if table.grid.delimiter != ";" or not marks:
        return ""
    return UNSURE if in_thousandths else marks[0]


class Field:
    """A field is a column of readings, in V, A or °C. One that is missing or over range is NaN."""

    def __init__(self, role: str, pick: Pick, table: Table) -> None:
        self.role = role
        self.pick = pick
        self.index = pick.column.index
        self.label = quoted(pick.column.label)
        self.how = f"in {pick.unit.symbol} (assumed)" if pick.assumed else f"in {pick.unit.symbol}"
        self._mark = likely_mark(role, pick, table)
        self._table = table
        try:  # bad readings are for the reader to report
            head = self._scaled(list(filter(is_reading, table.cells(pick.column))))
        except BadCell:
            head = table.numbers(pick.column) * float(pick.unit.scale) + float(pick.unit.offset)
        self.head = head[~np.isnan(head)]

    def cells(self, rows: Rows) -> list[str]:
        return cells_at(rows, self.index)

    def read(self, rows: Rows) -> Floats:
        values = self._scaled(self.cells(rows))
        what, low, high = _RANGES[self.role]
        if self.role == "current" and self.pick.assumed:
            low, high = -_UNLABELLED_A, _UNLABELLED_A
        outside = (values < low) | (values > high)
        if outside.any():
            place = int(np.argmax(outside))
            symbol = BASE_UNITS[self.pick.unit.kind].symbol
            raise BadCell(
                f"but {values[place]:,.6g} {symbol} is outside the {low:,} to {high:,} {symbol} of a {what}"
                + self._advice(abs(float(values[place]))),
                place,
            )
        return values

    def first_readings(self) -> Floats:
        """Give one for each of the first records, or all NaN if any is bad: the reader will report that."""
        try:
            return self.read(self._table.head)
        except BadCell:
            return np.full(len(self._table.head), np.nan)

    @property
    def typical(self) -> float:
        """This is the median of the first readings, or 0 if they are out of range."""
        _, low, high = _RANGES[self.role]
        median = float(np.median(self.head)) if len(self.head) else 0.0
        return median if low <= median <= high else 0.0

    def _scaled(self, cells: list[str]) -> Floats:
        unit = self.pick.unit
        values = floats(cells, self._mark, self.pick.column.unit, gaps=True)
        with np.errstate(over="ignore"):
            return values * float(unit.scale) + float(unit.offset)

    def _advice(self, size: float) -> str:
        """Advise only a unit that the column's values bear out: one wild reading shows nothing."""
        pick = self.pick
        raw = np.abs(self._table.numbers(pick.column))
        if self.role == "temp" or not raw.any():
            return ""
        own_scale, usual = abs(float(pick.unit.scale)), float(np.median(raw[raw > 0]))
        symbol, high = BASE_UNITS[pick.unit.kind].symbol, _RANGES[self.role][2]
        unlabelled = self.role == "current" and pick.assumed
        if usual * own_scale <= high and not unlabelled:
            return ""
        for prefix, scale in (("m", 1e-3), ("u", 1e-6)):
            if self.role in _VOLTAGES:
                fits = CELL_V[0] / 10 <= usual * scale <= 2 * CELL_V[1]
            else:
                fits = max(raw.max(), size / own_scale) * scale <= min(high, _UNLABELLED_A)
            if fits:
                flag = column_flag(self.role, pick.column, f"1{prefix}{symbol}")
                if unlabelled and size <= high:
                    return f"; confirm it with {column_flag(self.role, pick.column, '1A')}, or give {flag}"
                return f"; if the unit is wrong, give it, as in {flag}"
        return ""
