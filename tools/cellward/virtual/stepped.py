"""The virtual board whose clock stands still until it is told to advance.

Its pack and its engine go through time just as in `simulate`: from one change to the next, and over the
pulses that only repeat. So it has no tick, and ticks.py makes up the readings that the firmware reports.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cellward_fw.engine import rules, states

from ..parts import Chip
from ..remarks import Note
from ..simulation import MAX_CHANGES, ClosedLoop, Sample, Scenario, Skipped
from ..simulation.samples import pins_of
from ..targets import Change, engine_table
from ..targets.host import HostTarget
from .machine import Machine
from .ticks import Ticks

_MOST_ROUNDS = 8  # of gates and pins answering each other at one instant
_LONGEST_START_US = 10 * rules.SETTLE_US


class _Wiring(HostTarget):
    """This is the target of `simulate`, but with the firmware's engine in place of its own."""

    def __init__(self, chip: Chip) -> None:
        super().__init__(chip, 0)
        self.saw_pulses = True  # only `simulate` asks, and watching for them takes time
        self.switched_us = -1  # when the outputs last changed
        self.plugged = False

    @property
    def pins(self) -> tuple[int, int, int, int]:
        return self._pins

    def plug(self, port: Any) -> None:
        self.plugged, self.outputs, self.switched_us = bool(port), 0, self.now_us
        self._deadline_us = None
        if port:
            self.engine, self._events_seen = port.engine, 0
        else:
            self._record(Change.of(self.now_us, 0, states.STARTING, ""))  # or the gates' return is no change

    def _step(self) -> bool:
        if not self.plugged:
            return False
        outputs = self.outputs
        engine_table.count_laps(self.engine.table, self.now_us)
        changed = super()._step()
        if self.outputs != outputs:
            self.switched_us = self.now_us
        return changed


class SteppedMachine(Machine):
    wiring: _Wiring

    def __init__(self, chip: Chip, scenario: Scenario | None, note: Note) -> None:
        self.wiring = _Wiring(chip)
        super().__init__(chip, scenario, note)

    def _power_up(self, scenario: Scenario) -> None:
        self.loop = ClosedLoop(scenario, self.chip, self.wiring)
        # With no start-up, the board's times are those of `simulate`.
        engine_table.clear_flags(self.controller.port.engine.table, states.STARTING)
        self.controller.start()

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            yield
            self._settle()

    def now_us(self) -> int:
        return self.wiring.now_us

    def sleep_us(self, time_us: int) -> None:
        """The firmware sleeps only to let a tick act, and here that takes no time."""
        self._settle()

    def advance(self, time_us: int, stop_at_an_event: bool = False) -> int:
        """Returns how much time has passed."""
        with self.paused():
            wiring, start_us = self.wiring, self.wiring.now_us
            first_event, noted = wiring.engine.event_count(), False
            for item in self.loop.advance(start_us + time_us):
                self._read_if_changed()
                if isinstance(item, Sample | Skipped):
                    self._ticks.watch(item)
                events = wiring.engine.event_count() - first_event
                if events and stop_at_an_event:
                    break
                if events > MAX_CHANGES and not noted:
                    noted = True
                    self.note(
                        f"{self.chip.label} chatters: it has changed state {MAX_CHANGES} times in "
                        f"{(wiring.now_us - start_us) / 1e6:g} s, so this advance may take long"
                    )
            return wiring.now_us - start_us

    def finish_starting(self) -> None:
        """Another part starts as on a real board, with both gates off, and that takes time."""
        with self._lock:
            end_us = self.wiring.now_us + _LONGEST_START_US
            while self.wiring.engine.state() & states.STARTING and self.wiring.now_us < end_us:
                self.advance(end_us - self.wiring.now_us, stop_at_an_event=True)

    def _plug(self, port: Any) -> None:
        super()._plug(port)
        list(self.loop.advance(self.wiring.now_us))  # a new loop's first samples, which would soon be old
        self._ticks = Ticks(port, self.wiring.now_us)
        self._read: tuple[int, int] | None = None
        self._settle()

    def _settle(self) -> None:
        """Give the engine the pack as it is now, and the pack the gates, with no time passing."""
        wiring = self.wiring
        wiring.apply(pins_of(self.loop.sample))
        for _ in range(_MOST_ROUNDS):
            self._read_if_changed()
            if wiring.switched_us != wiring.now_us:
                break
            wiring.switched_us = -1
            self.loop.set({})
        self._ticks.watch(self.loop.sample)
        self._ticks.read(wiring.now_us, wiring.pins)

    def _read_if_changed(self) -> None:
        wiring = self.wiring
        if (now := (wiring.outputs, wiring.engine.event_count())) != self._read:
            self._read = now
            self._ticks.read(wiring.now_us, wiring.pins)
            wiring.changes.clear()  # the board keeps its own log
