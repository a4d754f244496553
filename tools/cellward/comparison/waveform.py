"""A stretch of a run's signals, which answers how long each stays past a level.

Many chips ask nearly the same questions, so every answer is kept.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ..pins import signals
from ..targets.counter import counts_after_breaks
from ..targets.engine_table import CALM_US
from ..traces.block import Block, Ints

NEVER = 2**62
_WINDOW_ROWS = 500_000


class Windows:
    """Cuts a run into stretches of bounded size. Each repeats the longest delay of the one before."""

    def __init__(self, longest_delay_us: int) -> None:
        self._overlap_us = longest_delay_us + CALM_US  # and what a comparator remembers
        self._blocks: list[Block] = []
        self._old_rows = self._new_rows = 0

    def add(self, block: Block) -> Block | None:
        """Give a window, if one is now full."""
        if len(block):
            self._blocks.append(block)
            self._new_rows += len(block)
        return self.rest() if self._new_rows >= max(_WINDOW_ROWS, self._old_rows) else None

    def rest(self, even_if_seen: bool = False) -> Block | None:
        if not (self._new_rows or (even_if_seen and self._old_rows)):
            return None
        blocks = self._blocks
        currents = [block.current_a for block in blocks if block.current_a is not None]
        window = Block(
            np.concatenate([block.time_us for block in blocks]),
            np.concatenate([block.pins for block in blocks]),
            np.concatenate(currents) if currents else None,
        )
        first = int(window.time_us.searchsorted(window.time_us[-1] - self._overlap_us)) - 1
        self._blocks = [window[max(0, first) :]]
        self._old_rows, self._new_rows = len(self._blocks[0]), 0
        return window

    def of(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            if window := self.add(block):
                yield window
        if window := self.rest():
            yield window


class Spells(NamedTuple):
    """These are the times for which a comparator keeps a timer running."""

    starts_us: Ints
    ends_us: Ints


class _Records(NamedTuple):
    """These are the spells that are longer than any before them."""

    starts_us: list[int]
    lengths_us: list[int]


class Signal:
    """Each value holds from its time to the next. It is past a level when it is at or above it."""

    def __init__(self, edges_us: Ints, values: Ints) -> None:
        self._edges_us = edges_us
        self._values = values.astype(np.int32)
        self.lowest, self.highest = int(values.min()), int(values.max())
        for method in (self.reached_us, self.held, self._records, self._peak):
            setattr(self, method.__name__, cache(method))

    def reached_us(self, level: int) -> int:
        """Give when the last row before the first that is past the level began."""
        if level > self.highest:
            return NEVER
        return int(self._edges_us[max(0, int((self._values >= level).argmax()) - 1)])

    def lasts_from_us(self, level: int, delay_us: int, response_us: int) -> int:
        """Give when the first spell past the level that lasts for the delay begins."""
        if level > self.highest:
            return NEVER
        records = self._records(max(level, self.lowest), response_us)
        place = bisect_left(records.lengths_us, delay_us)
        return records.starts_us[place] if place < len(records.starts_us) else NEVER

    def highest_near(self, time_us: int, before_us: int) -> int:
        """Looks at the rows in force from `before_us` before that time until it."""
        first = int(self._edges_us.searchsorted(time_us - before_us)) - 1
        last = int(self._edges_us.searchsorted(time_us, side="right"))
        return int(self._values[min(max(0, first), len(self._values) - 1) : max(1, last)].max())

    def held(self, delay_us: int, head_start: int, response_us: int) -> int | None:
        """Give the highest level that would trip, if its delay began to run `head_start` short of it."""

        def trips(level: int) -> bool:
            if not head_start:
                return self.lasts_from_us(level, delay_us, response_us) != NEVER
            return self._peak(max(level - head_start, self.lowest), delay_us, response_us) >= level

        low, high = self.lowest, self.highest
        if not trips(low):
            return None
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if trips(middle) else (low, middle - 1)
        return low

    def _records(self, level: int, response_us: int) -> _Records:
        starts_us, ends_us = self._spells(level, response_us)
        longest_us = np.maximum.accumulate(ends_us - starts_us)
        places = np.flatnonzero(np.diff(longest_us, prepend=-1))
        return _Records(starts_us[places].tolist(), longest_us[places].tolist())

    def _peak(self, level: int, delay_us: int, response_us: int) -> int:
        """Give the highest value at a time when the signal has been past the level for the delay."""
        if self.lasts_from_us(level, delay_us, response_us) == NEVER:
            return -NEVER
        starts_us, ends_us = self._spells(level, response_us)
        long = ends_us - starts_us >= delay_us
        firsts = self._edges_us.searchsorted(starts_us[long] + max(1, delay_us)) - 1
        bounds = np.stack((firsts, self._edges_us.searchsorted(ends_us[long])), axis=1).ravel()
        return int(np.maximum.reduceat(self._values, bounds[bounds < len(self._values)])[::2].max())

    def _spells(self, level: int, response_us: int) -> Spells:
        crossings_us = self._edges_us[
            np.flatnonzero(np.diff(self._values >= level, prepend=False, append=False))
        ]
        starts_us, ends_us = crossings_us[::2], crossings_us[1::2]
        breaks_us = starts_us[1:] - ends_us[:-1]
        if not (breaks_us < response_us).any():
            return Spells(starts_us, ends_us)
        pulses_us = (ends_us - starts_us)[:-1]
        if starts_us[0] == self._edges_us[0]:
            pulses_us[0] += response_us  # the first row is taken to have held for ever
        seen = counts_after_breaks(pulses_us, breaks_us, response_us) == 0
        return Spells(starts_us[np.append(True, seen)], ends_us[np.append(seen, True)])


class Waveform:
    """A waveform holds the signals of `conditions` over one window.

    `alike` is another, whose answers are shared where a signal is equal. In a `sampled` one a signal
    moves between rows, so each step counts as the worse of its two ends, even if it takes no time.
    """

    def __init__(
        self, window: Block, cells: int, alike: "Waveform | None" = None, sampled: bool = False
    ) -> None:
        self.given = window
        self.sampled = sampled
        self.block = window if sampled else window.held()
        self.start_us, self.end_us = int(window.time_us[0]), int(window.time_us[-1])
        self.briefest_us = int(np.diff(self.block.time_us).min(initial=NEVER))
        # The last row only says where the window ends, unless there is no other.
        rows = len(window) if sampled else max(1, len(self.block) - 1)
        self._edges_us = np.append(self.block.time_us[:rows], self.end_us)
        self._values = signals(cells, *self.block.pins[:rows].T)
        self._alike = alike
        self._signals: dict[tuple[int, int], Signal] = {}

    def signal(self, which: int, sign: int) -> Signal:
        """A sign of -1 gives the signal's negative, for what trips below a level."""
        if (which, sign) not in self._signals:
            values = self._values[which]
            if self._alike and np.array_equal(values, self._alike._values[which]):
                self._signals[which, sign] = self._alike.signal(which, sign)
            else:
                values = sign * values
                if self.sampled:
                    values[:-1] = np.maximum(values[:-1], values[1:])
                self._signals[which, sign] = Signal(self._edges_us, values)
        return self._signals[which, sign]
