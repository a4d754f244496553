"""A file as rows of text cells, whatever it was saved as."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar, overload

from ..messages import TraceError

MAX_LINE_CHARS = 65_536
MAX_COLUMNS = 1024
# The head of a file ends at the first of these. The table must start within it.
HEAD_ROWS = 1000  # that are not empty
_HEAD_LINES = 20_000
_HEAD_CELLS = 100_000
_HEAD_CHARS = 2_000_000

Row = list[str]
Rows = Sequence[Row]
_Item = TypeVar("_Item")


class EvenRows(Rows):
    """Rows of one width share one list, since a list for each row would be most of the cost of reading."""

    def __init__(self, cells: list[str], width: int, starts: Sequence[int] | None = None) -> None:
        self._cells = cells  # with one more between each row and the next
        self.width = width
        self._starts = (
            range(0, len(cells), width + 1) if starts is None else starts
        )  # of the rows that are in

    @classmethod
    def split(cls, text: str, delimiter: str) -> "EvenRows | None":
        """`text` is whole lines, with no newline after the last."""
        width = text.partition("\n")[0].count(delimiter) + 1
        cells = text.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)
        ends = cells[width :: width + 1]
        even = len(cells) % (width + 1) == width and ends.count("\n") == len(ends) == text.count("\n")
        return cls(cells, width) if even else None

    def __len__(self) -> int:
        return len(self._starts)

    @overload
    def __getitem__(self, at: int) -> Row: ...
    @overload
    def __getitem__(self, at: slice) -> list[Row]: ...
    def __getitem__(self, at: int | slice) -> Row | list[Row]:
        if isinstance(at, slice):
            return [self._cells[start : start + self.width] for start in self._starts[at]]
        return self._cells[self._starts[at] : self._starts[at] + self.width]

    def only(self, places: Sequence[int]) -> "EvenRows":
        return EvenRows(self._cells, self.width, _at(self._starts, places))

    def column(self, index: int) -> list[str]:
        return list(_at(self._cells, self._starts, index)) if index < self.width else [""] * len(self)

    def __reduce__(self) -> tuple[object, ...]:
        """One text is pickled several times faster than its cells. No cell holds a carriage return."""
        return _unpickled, ("\r".join(self._cells), self.width, self._starts)


def _unpickled(text: str, width: int, starts: Sequence[int]) -> EvenRows:
    return EvenRows(text.split("\r"), width, starts)


def _at(items: Sequence[_Item], places: Sequence[int], shift: int = 0) -> Sequence[_Item]:
    if isinstance(places, range) and places:  # a slice is far quicker
        return items[places.start + shift :: places.step][: len(places)]
    return [items[at + shift] for at in places]


@dataclass(frozen=True)
class Chunk:
    rows: Rows
    numbers: Sequence[int]  # of each row, as an editor shows it
    fraction: float = 1.0  # of the file that has been read
    open_ended: bool = False  # the file stops in the last row, with no newline
    is_last: bool = False  # no record follows
    parsed: dict[object, Any] = field(default_factory=dict, init=False)  # shared by all readings of the file

    def only(self, places: Sequence[int]) -> "Chunk":
        open_ended = self.open_ended and len(self.rows) - 1 in places[-1:]
        rows = self.rows.only(places) if isinstance(self.rows, EvenRows) else _at(self.rows, places)
        return replace(self, rows=rows, numbers=_at(self.numbers, places), open_ended=open_ended)


class Head(NamedTuple):
    rows: list[tuple[int, Row]]  # those that are not empty, with their numbers
    limit: str = ""  # which limit ended it, if the file goes on


@dataclass(frozen=True)
class Grid:
    chunks: Callable[[], Iterator[Chunk]]  # reads the file afresh
    delimiter: str = ""  # none in a workbook
    sheet: str = ""

    def head(self) -> Head:
        rows: list[tuple[int, Row]] = []
        cells = chars = 0
        for chunk in self.chunks():
            for number, row in zip(chunk.numbers, chunk.rows, strict=True):
                for passed, limit in (
                    (len(rows) == HEAD_ROWS, f"{HEAD_ROWS:,} rows"),
                    (number > _HEAD_LINES, f"{_HEAD_LINES:,} lines"),
                    (cells > _HEAD_CELLS, f"{_HEAD_CELLS:,} cells"),
                    (chars > _HEAD_CHARS, f"{_HEAD_CHARS:,} characters"),
                ):
                    if passed:
                        return Head(rows, limit)
                text = "".join(row)
                cells, chars = cells + len(row), chars + len(text)
                if text.strip():
                    rows.append((number, row))
        return Head(rows)


def extent(row: Row) -> int:
    """Count the cells, less the empty ones at the end."""
    count = len(row)
    while count and not row[count - 1].strip():
        count -= 1
    return count


def cell_at(row: Row, index: int) -> str:
    return row[index].strip() if index < len(row) else ""


def cells_at(rows: Rows, index: int) -> list[str]:
    """The cells of the column may still have spaces around them."""
    if isinstance(rows, EvenRows):
        return rows.column(index)
    try:
        return list(map(itemgetter(index), rows))
    except IndexError:
        return [cell_at(row, index) for row in rows]


def widest(rows: Rows) -> int:
    return rows.width if isinstance(rows, EvenRows) else max(map(len, rows), default=0)


def check_width(chunk: Chunk) -> Chunk:
    if widest(chunk.rows) <= MAX_COLUMNS:
        return chunk
    for number, row in zip(chunk.numbers, chunk.rows, strict=True):
        if extent(row) > MAX_COLUMNS:
            raise TraceError(f"row {number}: more than {MAX_COLUMNS:,} columns")
    return replace(chunk, rows=[row[:MAX_COLUMNS] for row in chunk.rows])
