"""A table of readings: its columns, and which rows are its records."""

import itertools
import re
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..block import Floats
from ..rows import Chunk, Grid, Row, cell_at, cells_at, extent
from ..spelling.headings import Column, fold
from ..spelling.numbers import BadCell, decimal_mark, floats, is_missing, is_reading
from ..spool import DiskList
from .header import is_filler
from .sample_rate import SampleRate


@dataclass(frozen=True)
class Table:
    grid: Grid
    columns: list[Column]
    after_row: int  # the number of the header's last row
    header: list[Row]  # one or two rows, which a log that was restarted repeats
    head: list[Row]  # the first records
    sidebar: int = 0  # columns on the left that belong to something else
    indent: int = 0  # columns on the left that are empty in every record
    width: int = 0  # of the header, where a stray delimiter could make a record wider
    sample_rate: SampleRate | None = None
    goes_on: bool = False  # past `head`
    remarks: tuple[str, ...] = ()
    where: tuple[tuple[Column, str], ...] = ()  # what a record must have in each column to be selected
    newest_first: DiskList[Chunk] | None = None  # all the records, if they are to be read from the end
    _numbers: dict[int, Floats] = field(default_factory=dict, init=False, repr=False, compare=False)

    def chunks(self) -> Iterator[Chunk]:
        """Give the records afresh, oldest first, whether or not they are selected."""
        chunks: Iterator[Chunk] = map(self._records, self.grid.chunks())
        if self.newest_first:
            stored = self.newest_first.items(backwards=True)
            chunks = (Chunk(c.rows, c.numbers, 1 - c.fraction).only(range(len(c.rows))[::-1]) for c in stored)
        filled = itertools.chain((chunk for chunk in chunks if chunk.rows), [None])
        for chunk, following in itertools.pairwise(filled):
            assert chunk
            yield chunk if following else replace(chunk, is_last=True)

    def selected(self, chunk: Chunk) -> Chunk:
        for column, value in self.where:
            cells = cells_at(chunk.rows, column.index)
            spellings = {cell for cell in set(cells) if _alike(cell) == _alike(value)}
            chunk = chunk.only([at for at, cell in enumerate(cells) if cell in spellings])
        return chunk

    def with_rows(self, **changes: Any) -> "Table":
        """Change `where` or `newest_first`, and read the first records again."""
        table = replace(self, **changes)
        records = (row for chunk in table.chunks() for row in table.selected(chunk).rows[:])
        return replace(table, head=list(itertools.islice(records, len(self.head))))

    def _records(self, chunk: Chunk) -> Chunk:
        first = bisect_right(chunk.numbers, self.after_row)
        # Nearly every row starts with a digit, or with one sign and a digit, and that is quick to see.
        digits = "" if self.indent else "0123456789"
        starts = cells_at(chunk.rows, self.sidebar)
        lowest = min(starts, default="")
        sign = lowest.removesuffix(lowest.lstrip("-+ "))
        if digits and not first and f"{sign}0" <= lowest and max(starts) < f"{sign}:":
            return chunk
        rows = chunk.rows
        return chunk.only(
            [
                at
                for at in range(first, len(rows))
                if (starts[at][:1] or " ") in digits or self.is_record(rows[at])
            ]
        )

    def is_record(self, row: Row) -> bool:
        if self.indent and any(cell.strip() for cell in row[: self.indent]):
            return False
        row = row[self.sidebar :]
        return not is_filler(row) and row[: extent(row)] not in self.header

    @cached_property
    def mark(self) -> str:
        """This is the decimal mark, if any cell of the first records shows it."""
        return decimal_mark(cell for row in self.head for cell in row[self.sidebar :])

    def cells(self, column: Column) -> list[str]:
        """Give the column's cells in the first records."""
        return [cell_at(row, column.index) for row in self.head]

    def numbers(self, column: Column) -> Floats:
        """Give those of the first cells that can be read, in the column's unit, as evidence of what it is."""
        if column.index not in self._numbers:
            values = np.empty(0)
            with suppress(BadCell):
                cells = list(filter(is_reading, self.cells(column)))
                values = floats(cells, self.mark or ".", column.unit, gaps=True)
            self._numbers[column.index] = values[~np.isnan(values)]
        return self._numbers[column.index]

    def in_base_unit(self, column: Column) -> Floats:
        return self.numbers(column) * float(column.unit.scale if column.unit else 1)

    def is_empty(self, column: Column) -> bool:
        return all(map(is_missing, self.cells(column)))


def _alike(cell: str) -> str:
    """Neither letter case nor a whole number's zeros matter: a spreadsheet may save slot 01 as 1.0."""
    return re.sub(r"^0*(\d+?)(?:[.,]0*)?$", r"\1", fold(cell))
