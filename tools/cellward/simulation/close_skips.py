"""Close skips of cycles: of a part that chatters, a boot loop, or loads that pulse side by side.

skipping.py passes over single pulses, exactly, while the gates stay as they are. A cycle here is any stretch
after which the engine, the loads and the charger are as they were. It may hold changes, and shorter skips.
A skip assumes that each cycle takes the same charge. It is tried on a copy of the loop, and stands only if
a cycle where it lands does the same things at nearly the same rate.
"""

import copy
import math
from collections import defaultdict, deque
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from ..targets.host import HostTarget
from .budget import Budget
from .cycle import (
    RATE_CHANGE,
    Cycle,
    Event,
    cycles_within,
    in_step,
    items_between,
    moved_loads,
    overshot,
    rate_change,
    same_doings,
    time_free_us,
)
from .history import MOST_ITEMS, History
from .samples import RunItem

_STRIDE_V = 0.02  # the most that a skip moves a cell or a capacitor
_DUTY_ERROR = 0.01  # of a load whose period does not divide the cycle
_WORTH = 8  # cycles
_GROWTH = 8
_LONGEST_WAIT = 100  # items, between two searches for a cycle


@dataclass
class _Tries:
    """This is what has been learnt of skipping from one kind of event."""

    span_us: int = 0  # of the last skip that stood
    fewest_items: int = 1  # in a cycle; a longer one evens out what is irregular
    not_before: int = 0  # the number of items
    miss: float = math.inf  # the change of rate that ended the last try, if that did not pay

    def failed(self, items: int, miss: float) -> None:
        """Try a longer cycle next. But if this one was longer and did worse, the rates are only drifting."""
        drifts = self.miss < miss < math.inf
        self.span_us, self.miss = 0, math.inf if drifts else miss
        self.fewest_items = 1 if drifts else min(2 * items, MOST_ITEMS // 16)


class CloseSkips:
    def __init__(self, history: History, budget: Budget) -> None:
        self._history = history
        self._budget = budget
        self._longest_us = math.inf  # of a cycle
        self._paused_until: dict[int, int] = {}  # the work, by the bits in a cycle's length
        self._tries: defaultdict[Hashable, _Tries] = defaultdict(_Tries)  # by the last step and the kind

    def _leeway(self) -> float:
        return self._budget.leeway(self._history)

    def _is_overdue(self) -> bool:
        return self._budget.is_overdue(self._history)

    def skips(self, event: Event, until_us: int) -> Iterator[RunItem]:
        """Skip from the event that has just come, for as long as it pays."""
        history = self._history
        tries = self._tries[history.step, event.kind]
        if history.number < tries.not_before:
            return
        cycle = self._best_cycle(event, until_us)
        if not cycle:
            tries.not_before = history.number + min((history.number - history.forgot_at) // 32, _LONGEST_WAIT)
            return
        scale, began_work = cycle.length_us.bit_length(), history.loop.work
        if began_work < self._paused_until.get(scale, 0) or self._room(cycle, _WORTH, until_us) < _WORTH / 2:
            tries.not_before = history.number + cycle.end.number - cycle.start.number
            return
        count, skipped, barrier_us = max(tries.span_us // cycle.length_us, _WORTH), 0, math.inf
        miss = math.inf
        while (count := self._room(cycle, count, until_us, barrier_us)) >= 2 and not self._is_overdue():
            trial = self._after(cycle, count)
            landed = trial._cycle_like(cycle, until_us)
            size = math.inf
            if landed and same_doings(cycle, landed, items_between(cycle.end, landed.end)):
                size = rate_change(cycle, landed, count) / self._leeway()
                if overshot(cycle, landed, count):
                    size = math.inf
            if landed and size <= 1:
                history.adopt(trial._history)
                yield from items_between(cycle.end, landed.end)
                cycle, skipped, tries.span_us = landed, skipped + count, count * cycle.length_us
                if size > 0.3:  # then the rates change smoothly, and nothing sudden lies ahead
                    barrier_us = math.inf
                count = int(count * min(0.8 / max(size, 1e-9), _GROWTH)) + 1
            else:
                miss = size * self._leeway()
                barrier_us = history.loop.now_us + count * cycle.length_us
                count = count // 2 if skipped else count // _GROWTH
        if not skipped:  # each event in the cycle would fail alike, so they share half the work at most
            self._paused_until[scale] = 2 * history.loop.work - began_work
        paid = skipped >= 4 * _WORTH
        if not paid and self._room(cycle, _WORTH, until_us) == _WORTH:
            items = cycle.end.number - cycle.start.number
            tries.failed(items, miss)
            tries.not_before = history.number + 2 * items
        else:
            tries.fewest_items, tries.miss = tries.fewest_items // 2, math.inf

    def _best_cycle(self, event: Event, until_us: int) -> Cycle | None:
        """Choose the one that could skip the most time for the work that it takes."""
        history = self._history
        best, best_gain = None, 0.0
        fewest_items = self._tries[history.step, event.kind].fewest_items
        for start in reversed(history.alike[event.kind]):
            items, length_us = event.number - start.number, event.moment.time_us - start.moment.time_us
            left_us = until_us - event.moment.time_us
            if length_us > min(self._longest_us, left_us / _WORTH) or best_gain * items > left_us:
                break
            if items >= fewest_items and (cycle := self._cycle(start, event)):
                free_us = time_free_us(cycle, until_us)
                gains = free_us > (_WORTH + 4) * length_us and free_us / items > best_gain
                if gains and self._came_before(cycle):
                    best, best_gain = cycle, free_us / items
        return best

    def _came_before(self, cycle: Cycle) -> bool:
        """Tell whether one as long, with as many changes, led up to it."""
        allowed = RATE_CHANGE * self._leeway()
        for earlier in reversed(self._history.alike[cycle.end.kind]):
            stretched = (cycle.start.moment.time_us - earlier.moment.time_us) / cycle.length_us - 1
            if stretched > allowed:
                break
            more_changes = cycle.start.changes - earlier.changes - cycle.changes
            if stretched >= -allowed and abs(more_changes) <= allowed * cycle.changes:
                return True
        return False

    def _cycle(self, start: Event, end: Event) -> Cycle | None:
        """`end` is the event that has just come."""
        if end.moment.time_us == start.moment.time_us or not in_step(start, end, _DUTY_ERROR):
            return None
        if end.is_pulse and (moved := moved_loads(start, end)):
            # Other pulses may be skipped next time round, so they cannot mark a cycle's end.
            slowest, _, now = max(moved, key=lambda each: each[0].period_us or 0)
            if now.clock_us != end.moment.time_us or (slowest.brown_out and end.restarts > start.restarts):
                return None
        target = self._history.loop.target
        assert isinstance(target, HostTarget)
        timers = target.timers_since(start.engine, end.engine)
        return timers and Cycle(start, end, timers)

    def _room(self, cycle: Cycle, count: int, until_us: int, barrier_us: float = math.inf) -> int:
        """Give how many of `count` cycles may be skipped. Some are left, to judge the landing by."""
        history = self._history
        length_us = cycle.length_us
        most = min(
            time_free_us(cycle, until_us) / length_us - 4, (barrier_us - history.loop.now_us) / length_us / 2
        )
        count = int(min(count, most, history.cycles_to_the_limit(cycle)))
        return cycles_within(cycle, count, _STRIDE_V * math.sqrt(self._leeway()))

    def _after(self, cycle: Cycle, count: int) -> "CloseSkips":
        """Give a copy that has skipped `count` cycles. It may skip only much shorter ones itself."""
        trial = copy.copy(self)
        trial._history, trial._longest_us = self._history.after(cycle, count), cycle.length_us / _WORTH
        return trial

    def _cycle_like(self, cycle: Cycle, until_us: int) -> Cycle | None:
        """Run on to the end of such a cycle. The first event of its kind shows that the landing is over.

        The comparators' counters drift, so that very kind may never come again. Then another will do.
        """
        history = self._history
        items = cycle.end.number - cycle.start.number
        overdue_number, last_number = history.number + 5 * items // 2, history.number + 4 * items + 100
        while history.loop.now_us < until_us and history.number < last_number and not self._is_overdue():
            last = history.last
            deque(history.kept_turn(until_us), 0)
            event = history.last
            if not event or event is last:
                continue
            if event.kind == cycle.end.kind or history.number > overdue_number:
                for start in reversed(history.alike[event.kind]):
                    if cycle.changes:
                        share = (event.changes - start.changes) / cycle.changes
                    else:
                        share = (event.moment.time_us - start.moment.time_us) / cycle.length_us
                    if share >= 1 - RATE_CHANGE and (found := self._cycle(start, event)):
                        return found
            deque(self.skips(event, min(until_us, history.loop.now_us + cycle.length_us)), 0)
        return None
