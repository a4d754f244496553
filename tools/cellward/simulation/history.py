"""A running loop, and the events that it has passed, between any two of which there may be a cycle."""

import copy
import math
from collections import defaultdict, deque
from collections.abc import Hashable, Iterator
from typing import NamedTuple, Self

from ..targets import Change
from ..targets.host import HostTarget
from .cycle import Cycle, Event, projected
from .loop import ClosedLoop
from .samples import RunItem, Skipped
from .stepper import Moment

MOST_ITEMS = 40_000  # that are kept
_MOST_ALIKE = 200
_CHATTER = 6  # changes and restarts since the scenario's last step


class LastStep(NamedTuple):
    """This is how far the run had come at the scenario's last step."""

    time_us: int
    work: int
    changes_and_restarts: int


class History:
    """It may swap `loop` for a copy that is further on."""

    stirred_us: float  # the time of the last change or restart, once it chatters

    def __init__(self, loop: ClosedLoop, most_changes: float, listed_changes: int) -> None:
        self.loop = loop
        self._most_changes = most_changes
        self._listed_changes = listed_changes
        self.number = 0  # of items so far
        self._changes = 0
        self._begin_step()

    @property
    def chatters(self) -> bool:
        return self._changes + self.loop.restarts - self.step.changes_and_restarts >= _CHATTER

    def turn(self, until_us: int) -> Iterator[RunItem]:
        """Take one of the loop's turns, with the changes that it brings. This keeps no event."""
        target = self.loop.target
        if self.loop.next_step_us <= self.loop.now_us:
            self._begin_step()
        for item in self.loop.turn(until_us):
            if target.now_us == self.loop.scenario.duration_us:
                target.finish()
            yield item
            if target.changes:
                yield from self._new_changes()
        yield from self._new_changes()

    def kept_turn(self, until_us: int) -> Iterator[RunItem]:
        """Take a turn. If it ends in an event, that becomes `last`."""
        loop, changes = self.loop, self._changes
        for item in self.turn(until_us):
            self._items.append(item)
            self.number += 1
            yield item
        self._changed |= self._changes > changes
        if loop.settled and (self._changed or loop.began_period):
            self._add_event()

    def forget(self) -> None:
        self.last: Event | None = None
        self.alike: defaultdict[Hashable, deque[Event]] = defaultdict(lambda: deque(maxlen=_MOST_ALIKE))
        self.forgot_at = self.number
        self._items: list[RunItem] = []  # since the last event
        self._changed = False

    def cycles_to_the_limit(self, cycle: Cycle) -> float:
        """The last few before --max-changes are all taken, so that the run stops on the very change."""
        return (self._most_changes - self._changes) / cycle.changes - 4 if cycle.changes else math.inf

    def skip(self, cycle: Cycle, count: int) -> Skipped:
        """Pass over `count` more of the cycle that has just ended."""
        span_us = count * cycle.length_us
        modes = cycle.end.moment.stretch.modes.later(cycle.start.moment.stretch.modes, span_us)
        self.loop.skip(span_us, cycle.timers, projected(cycle, count), modes)
        unlisted_after = max(self._listed_changes - self._changes, 0)
        listed = min(count, unlisted_after // cycle.changes) if cycle.changes else 0
        skipped = Skipped(cycle.items, cycle.length_us, count, self.loop.scenario.duration_us, listed)
        self._items.append(skipped)
        self._changes += count * cycle.changes
        self.loop.restarts += count * cycle.restarts
        return skipped

    def after(self, cycle: Cycle, count: int) -> Self:
        """Give a copy that has made that skip, and that finds its cycles only where it has landed."""
        trial = copy.copy(self)
        trial.forget()
        trial.loop, trial.last = self.loop.copy(), cycle.end
        trial.skip(cycle, count)
        return trial

    def adopt(self, trial: Self) -> None:
        """Go on from where that copy has come to."""
        self.loop, self.last, self.number = trial.loop, trial.last, trial.number
        self._changes, self.stirred_us = trial._changes, trial.stirred_us
        for kind, events in trial.alike.items():
            self.alike[kind].extend(events)

    def _begin_step(self) -> None:
        self.step = LastStep(self.loop.now_us, self.loop.work, self._changes + self.loop.restarts)
        self.stirred_us = -math.inf
        self.forget()

    def _new_changes(self) -> Iterator[Change]:
        changes = self.loop.target.changes
        while changes:
            self._changes += 1
            yield changes.pop(0)

    def _add_event(self) -> None:
        loop = self.loop
        assert isinstance(loop.target, HostTarget)
        engine, is_pulse = loop.target.snapshot(), not self._changed and not loop.restarted
        if self.chatters and not is_pulse:
            self.stirred_us = loop.now_us
        outline = engine.flags, self._changed, loop.restarted, _phases(loop.moment)
        counts = self.number, self._changes, loop.restarts, loop.work
        self.last = Event(loop.moment, engine, outline, self._items, self.last, *counts, is_pulse)
        self.alike[self.last.kind].append(self.last)
        self._items, self._changed = [], False


def _phases(moment: Moment) -> Hashable:
    loads, charger = moment.stretch.modes
    clocks = tuple((load.on, load.clock_us is None, load.clock_us == moment.time_us) for load in loads)
    return clocks, charger.phase, charger.clock_us is None
