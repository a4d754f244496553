"""Holding a long run of things in a temporary file, so that memory stays flat."""

import itertools
import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from ..targets import Change

_BATCH = 2000
_IN_MEMORY_BYTES = 1 << 20
_Item = TypeVar("_Item")


class DiskList(Generic[_Item]):
    """The items are large, and all of them are appended before any is read."""

    def __init__(self, items: Iterable[_Item] = ()) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 - closed with the list
        weakref.finalize(self, self._file.close)
        self._starts: list[int] = []
        for item in items:
            self.append(item)

    def append(self, item: _Item) -> None:
        self._starts.append(self._file.tell())
        pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)

    def items(self, backwards: bool = False) -> Iterator[_Item]:
        for start in reversed(self._starts) if backwards else self._starts:
            self._file.seek(start)
            yield pickle.load(self._file)


class Spool:
    """A spool holds a run's changes back until its trace has proved good. Making one reads them all."""

    def __init__(self, changes: Iterable[Change]) -> None:
        self._batches: DiskList[list[tuple[object, ...]]] = DiskList()
        self._count = 0
        changes = iter(changes)
        while batch := list(itertools.islice(changes, _BATCH)):
            self._batches.append(
                [(c.time_us, c.charge, c.discharge, c.pull_up, c.pull_down, c.state, c.why) for c in batch]
            )
            self._count += len(batch)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Change]:
        return itertools.starmap(Change, itertools.chain.from_iterable(self._batches.items()))
