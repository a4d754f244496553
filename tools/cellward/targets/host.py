"""The engine in this process, which can be copied, and moved on without seeing each edge."""

import copy
from typing import NamedTuple, Self

from cellward_fw.engine import Engine

from ..parts import Chip
from . import engine_table
from .virtual import VirtualTarget

# No datasheet gives a response time. This is the longest that is likely, from the chips' timer clocks.
LONGEST_RESPONSE_US = 300


class Snapshot(NamedTuple):
    """This holds all that decides what a target does next."""

    time_us: int
    memory: engine_table.Memory

    @property
    def flags(self) -> int:
        return self.memory.fixed[0]

    @property
    def comparators(self) -> tuple[int, ...]:
        """Give all but the timers, as a key by which to find snapshots that are alike."""
        return self.memory.fixed


class RunningTimers(NamedTuple):
    """These timers ran right through a period, which left all else in the engine as it was."""

    rules: tuple[int, ...]  # the places in the table of the rules that they time
    left_us: int | None  # until the first of them ends
    comparators: tuple[int, ...] = ()  # the places of comparators that are forgetting an earlier pulse


def _ran_through(then: engine_table.Memory, now: engine_table.Memory, span_us: int) -> tuple[int, ...]:
    return tuple(rule for rule, timer in then.timers.items() if timer and now.timers[rule] - timer == span_us)


class HostTarget(VirtualTarget):
    engine: Engine

    def __init__(self, chip: Chip, start_us: int) -> None:
        super().__init__(Engine(chip.for_engine(), running=True, now_us=start_us), start_us)
        self.saw_pulses = False  # short enough for some response time to matter
        self._facts: int | None = None
        self._crossings: tuple[tuple[int, int], ...] = ()  # the recent ones, as (time, facts)

    def copy(self, response_us: int | None = None) -> Self:
        """Another response time is exact if no comparator has been crossed within either."""
        other = copy.copy(self)
        other.changes = []
        other.engine = copy.copy(self.engine)
        other.engine.table = self.engine.table[:]
        if response_us is not None:
            other.engine.response_us = response_us
            engine_table.set_response(other.engine.table, response_us)
        return other

    def snapshot(self) -> Snapshot:
        self._update()
        return Snapshot(self.now_us, engine_table.memory(self.engine.table))

    def timers_since(self, earlier: Snapshot, present: Snapshot) -> RunningTimers | None:
        """Give None unless the time since that snapshot could repeat with nothing else changing."""
        then, now, span_us = earlier.memory, present.memory, self.now_us - earlier.time_us
        if now.fixed != then.fixed:
            return None
        running = _ran_through(then, now, span_us)
        if any(timer != then.timers[rule] and rule not in running for rule, timer in now.timers.items()):
            return None
        calming = tuple(place for place, calm_us in now.calms_us.items() if calm_us != then.calms_us[place])
        if any(then.calms_us[place] - now.calms_us[place] != span_us for place in calming):
            return None
        lefts_us = [engine_table.timer_left_us(self.engine.table, rule) for rule in running]
        lefts_us += [now.calms_us[place] for place in calming]
        return RunningTimers(running, min(lefts_us, default=None), calming)

    def timers_through(self, earlier: Snapshot, present: Snapshot) -> RunningTimers:
        """Give the timers that have run ever since that snapshot, whatever else has changed."""
        running = _ran_through(earlier.memory, present.memory, self.now_us - earlier.time_us)
        lefts_us = [engine_table.timer_left_us(self.engine.table, rule) for rule in running]
        return RunningTimers(running, min(lefts_us, default=None))

    def skip(self, span_us: int, running: RunningTimers) -> None:
        """Pass over whole periods through which those timers run. It must end before their `left_us`."""
        self._update()
        engine_table.run_on(self.engine.table, running.rules, running.comparators, span_us)
        self.jump(self.now_us + span_us)
        self._step()

    def jump(self, to_us: int) -> None:
        """Set the clock, for a caller who has set the timers. Give the pins next."""
        engine_table.move_clock(self.engine.table, to_us - self.now_us)
        self.now_us = to_us
        self._deadline_us = None

    def _update(self) -> None:
        engine_table.wake(self.engine.table)
        self._step()

    def _step(self) -> bool:
        table = self.engine.table
        state = engine_table.flags(table)
        changed = super()._step()
        facts = engine_table.facts(table)
        if facts != self._facts and not self.saw_pulses:
            if self._facts is not None:
                watched = engine_table.watched_facts(table, state, engine_table.flags(table))
                now_us, crossed = self.now_us, (facts ^ self._facts) & watched
                recent = [pair for pair in self._crossings if now_us - pair[0] < LONGEST_RESPONSE_US]
                self.saw_pulses = any(bits & crossed and time_us < now_us for time_us, bits in recent)
                self._crossings = (*recent, (now_us, crossed))
            self._facts = facts
        return changed
