"""Rough skips of cycles: the last resort of a run that is too irregular to skip closely.

Any stretch between two like events is taken for a cycle, and nothing checks where its copies land. So a
skip costs next to no work, and may move the pack only a little. A stretch may hold skips of much shorter
ones. That evens out a pack that hovers or swings, and lets the skips grow until the run ends.
"""

from collections.abc import Iterator

from ..targets.host import HostTarget
from .cycle import Cycle, Event, cycles_within, in_step, time_free_us
from .history import History
from .samples import Skipped

_SAMPLE_WORK = 300  # from one skip to the next
_STRIDE_V = 0.1  # the most that a skip moves a cell or a capacitor
_GENTLE_SKIPS = 25  # the stride grows over so many, since many a run needs only a few
_WAIT_WORK = 1000  # it also grows with each so much work, or a pack that moves fast might never be skipped
_DUTY_ERROR = 0.05
_NESTING = 8  # a stretch is at least so many times as long as one whose copies it holds
_GROWTH = 8  # a skip is at most so many times as long as the time since the scenario's last step


class RoughSkips:
    def __init__(self, history: History) -> None:
        self._history = history
        self._began_work = self._not_before_work = 0
        self._copied_us: dict[int, int] = {}  # the length of each skip's cycle, by its last event's number

    def skip(self, end: Event, until_us: int) -> Skipped | None:
        """Skip from the event that has just come, by the stretch whose copies go furthest."""
        if end.work < self._not_before_work:
            return None
        self._began_work = self._began_work or end.work
        best, best_span_us = None, 0
        for cycle in self._stretches(end):
            count = self._room(cycle, until_us)
            # A longer stretch is staler, so it must do much better.
            if count >= 2 and count * cycle.length_us > 2 * best_span_us:
                best, best_span_us = cycle, count * cycle.length_us
        if not best:
            self._not_before_work = end.work + _SAMPLE_WORK // 4
            return None
        self._not_before_work, self._copied_us[end.number] = end.work + _SAMPLE_WORK, best.length_us
        return self._history.skip(best, best_span_us // best.length_us)

    def _room(self, cycle: Cycle, until_us: int) -> int:
        history, now_us = self._history, cycle.end.moment.time_us
        free_us = min(time_free_us(cycle, until_us), _GROWTH * (now_us - history.step.time_us))
        if not cycle.changes and not cycle.restarts:  # it may be only a lull
            free_us = min(free_us, now_us - history.stirred_us)
        count = int(min(free_us / cycle.length_us - 1, history.cycles_to_the_limit(cycle)))
        skips = max(len(self._copied_us) + 1, (cycle.end.work - self._began_work) / _WAIT_WORK)
        return cycles_within(cycle, count, _STRIDE_V * min(skips / _GENTLE_SKIPS, 1))

    def _stretches(self, end: Event) -> Iterator[Cycle]:
        """Yield those that could repeat, each at least twice as long as the last."""
        loop, least_us, start = self._history.loop, 1, end.before
        assert isinstance(loop.target, HostTarget)
        while start:
            least_us = max(least_us, _NESTING * self._copied_us.get(start.number, 0))
            length_us = end.moment.time_us - start.moment.time_us
            is_enough = length_us >= least_us and end.work - start.work >= _SAMPLE_WORK / 2
            if is_enough and start.outline == end.outline and in_step(start, end, _DUTY_ERROR):
                yield Cycle(start, end, loop.target.timers_through(start.engine, end.engine))
                least_us = 2 * length_us
            start = start.before
