"""Telling a header and its row of units from other rows, and reading its columns."""

import dataclasses
import re
from collections import Counter

from ..rows import Row, Rows, cell_at
from ..spelling import dates
from ..spelling.headings import CURRENT, UNITS, VOLTAGE, Column, bare, fold, read_heading, unit_of
from ..spelling.names import is_index, names_current
from ..spelling.numbers import is_missing, is_reading, is_value, split_unit
from .sample_rate import SampleRate

_RULE = "-=_|+:~` \t"  # what a line under a header is drawn with
_FORMULA_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?]|##+)")
_JSON = re.compile(r'":|:["{\[]')
_RAIL = re.compile(r"\d+V")  # a heading, though it reads as a voltage
_MAX_HANDLE_CHARS = 40


def is_filler(row: Row) -> bool:
    """Filler is an empty row, a comment or a ruled line."""
    text = "".join(row).strip()
    if not text.startswith(("#", "//")):
        return not text.strip(_RULE)
    cells = [cell for cell in row if cell.strip()]
    return not (len(cells) > 1 and _FORMULA_ERROR.fullmatch(cells[0]))


def is_names(row: Row, least: int = 2) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    if len(cells) < least or is_reading(cells[0]) or _JSON.search("".join(cells)):
        return False
    return not any(is_reading(cell) and not _RAIL.fullmatch(cell) for cell in cells)


def is_units(row: Row, names: Row) -> bool:
    cells = [cell for cell in row if bare(cell)]
    known = sum(unit_of(cell) is not None and cell.strip() != "OC" for cell in cells)  # a gate, and not °C
    # A longer name, such as "Time (s)", makes it a header.
    if not known or 2 * known < sum(not is_value(cell) and len(cell.strip()) > 4 for cell in cells):
        return False
    if is_reading(cells[0]) or (any(map(is_reading, cells)) and any(map(is_reading, names))):
        return False
    for name, cell in zip(names, row, strict=False):
        stated, unit = read_heading(0, name).unit, unit_of(cell)
        if stated and unit and stated.kind != unit.kind:
            return False
    return True


def read_columns(labels: Row, units: Row, records: Rows, rate: SampleRate | None) -> list[Column]:
    """The first records may show more: a column with no heading, a unit in the cells, or date stamps."""
    columns = []
    for index, label in enumerate(labels):
        below = cell_at(units, index)
        first = next((cell for row in records if not is_missing(cell := cell_at(row, index))), "")
        if is_value(below) or not (label.strip() or below or first) or ("=" in label and not first):
            continue  # a setting, such as a scope's increment, or nothing
        column = read_heading(index, label, below)
        if dates.is_clock(first) or dates.is_stamp(first):
            column = dataclasses.replace(column, stamped=True)
        elif (unit := split_unit(first)[1]) and not (column.unit and column.unit.kind == unit.kind):
            column = dataclasses.replace(column, unit=unit, odd_unit="")
        elif rate and is_index(column) and _is_whole(records, index):
            column = dataclasses.replace(column, unit=rate.unit, odd_unit="")
        columns.append(column)
    return with_handles(_with_letters_settled(columns))


def _is_whole(records: Rows, index: int) -> bool:
    return not any(re.search(r"[.,]\d*[1-9]|[eE]-", cell_at(row, index)) for row in records)


def _with_letters_settled(columns: list[Column]) -> list[Column]:
    """ "Out_A" is in amperes, but not beside "Out_B". So is "A", but only beside "V"."""
    names = {column.name for column in columns}
    beside_volts = any(column.unit and column.unit.kind == VOLTAGE for column in columns)
    settled = []
    for column in columns:
        lettered = fold(column.label).endswith("a") and f"{column.name}b" in names
        if lettered and column.unit and column.unit.kind == CURRENT and not names_current(column):
            column = dataclasses.replace(column, name=f"{column.name}a", unit=None)
        elif column.name == "a" and not (column.unit or column.odd_unit or "b" in names) and beside_volts:
            column = dataclasses.replace(column, unit=UNITS["a"])
        settled.append(column)
    return settled


def with_handles(columns: list[Column]) -> list[Column]:
    """A heading that cannot be typed, or that another shares, goes by its number."""
    labels = Counter(fold(column.label) for column in columns)
    names = {column.name for column in columns}

    def handle(column: Column) -> str:
        label, number = column.label, str(column.index + 1)
        typable = label.isprintable() and "\ufffd" not in label and len(label) <= _MAX_HANDLE_CHARS
        if typable and column.name not in ("", "none") and labels[fold(label)] == 1:
            return label
        return f"column {number}" if number in names else number

    return [dataclasses.replace(column, handle=handle(column)) for column in columns]
