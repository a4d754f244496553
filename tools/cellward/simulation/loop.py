"""The closed loop: the circuit gives the controller its pins, and its outputs switch the circuit."""

import copy
import dataclasses
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any, Self

from cellward_fw.engine import states

from ..parts import Chip
from ..targets import Target
from ..targets.host import HostTarget, RunningTimers
from .attachments import Ramp, Surroundings
from .cell import CellState
from .circuit import Stored
from .modes import DONE, ChargerMode, LoadMode, Modes
from .period import PeriodStart
from .samples import AnsweredAtOnce, RunItem, Sample
from .scenario import Scenario, Step
from .skipping import Skipper
from .step_file import read_keys
from .stepper import Moment, Stepper

_MAX_ROUNDS = 8  # of gates and pins answering each other at one instant
_CHATTER_EDGES = 16  # after this many since the last step, a gate's edge is one of many
_REAL_TIME_SWITCHING_US = 1000


class ClosedLoop:
    """This puts a scenario's pack on a target's pins, from the target's present time on."""

    def __init__(
        self,
        scenario: Scenario,
        chip: Chip,
        target: Target,
        *,
        every_pulse: bool = False,
        longest_step_us: int = 2**62,
    ) -> None:
        self.scenario = scenario
        self.target = target
        self._longest_step_us = longest_step_us
        self._every_pulse = every_pulse
        self.settled = False  # all that switches at this instant has switched, so time passes next
        self.began_period = False  # at this instant
        self.restarted = False  # and that was a load, after a brown-out
        self.restarts = 0  # of the loads and the charger so far, but for those in skipped pulses
        self.oscillated_us: int | None = None  # when it first did
        self._oscillating = False
        self._switching_us = 1  # how long a gate takes to follow the engine while they oscillate
        self._gate_edges = 0
        self._fit(chip)
        self._steps = deque((target.now_us + step.at_us, step) for step in scenario.steps)
        stored, outputs = self._stepper.pack.at_rest(), _outputs_at_start(chip)
        edge = self._stepper.edge(target.now_us, stored, Modes(), Surroundings(), outputs)
        if scenario.steps and scenario.steps[0].at_us == 0:
            step = self._steps.popleft()[1]
            # A holder that starts empty has never charged its filter.
            filters_v = tuple(
                volts if step.inserted.get(place, True) else 0.0
                for place, volts in enumerate(stored.filters_v)
            )
            self._now = edge[-1]._replace(stored=stored._replace(filters_v=filters_v))
            edge = self._take(step, outputs)
        self._now = edge[-1]
        self._first_samples: list[RunItem] = [moment.sample for moment in edge]
        target.apply(self._now.pins)
        if target.outputs != outputs:
            self._first_samples.append(AnsweredAtOnce())

    @property
    def now_us(self) -> int:
        return self._now.time_us

    @property
    def moment(self) -> Moment:
        return self._now

    @property
    def next_step_us(self) -> int:
        """The end of a ramp is a step too."""
        step_us = self._steps[0][0] if self._steps else 2**62
        ramps = self.surroundings.ramps
        return min(step_us, *(ramp.end_us for ramp in ramps.values())) if ramps else step_us

    @property
    def work(self) -> int:
        """This counts the solutions of the circuit, in this loop and all its copies."""
        return self._stepper.work

    @property
    def sample(self) -> Sample:
        return self._now.sample

    @property
    def surroundings(self) -> Surroundings:
        return self._now.stretch.circuit.surroundings

    def set(self, keys: Mapping[str, Any]) -> None:
        """Do now what a step with these keys does."""
        self._now = self._take(read_keys(keys, self.scenario.cells), self.target.outputs)[-1]
        self.target.apply(self._now.pins)

    def use(self, chip: Chip) -> None:
        """Take another part's FETs, pulls, filter and levels. A second cell copies the first, or goes."""
        count = chip.part.cells
        self.scenario = dataclasses.replace(self.scenario, cells=(self.scenario.cells * 2)[:count])
        self._fit(chip)
        stored, (circuit, modes, *_) = self._now.stored, self._now.stretch
        stored = stored._replace(cells=(stored.cells * 2)[:count], filters_v=(stored.filters_v * 2)[:count])
        removed = circuit.surroundings.removed & set(range(count))
        ramps = {place: ramp for place, ramp in circuit.surroundings.ramps.items() if place < count}
        surroundings = dataclasses.replace(circuit.surroundings, removed=removed, ramps=ramps)
        self.settled = False
        self._now = self._stepper.edge(self._now.time_us, stored, modes, surroundings, circuit.outputs)[-1]

    def roughen(self) -> None:
        """Give up close waveforms and times for speed, in this loop and all its copies."""
        self._stepper.roughen()

    def copy(self) -> Self:
        """Give a loop that goes on from here by itself. This works only on the host."""
        assert isinstance(self.target, HostTarget)
        other = copy.copy(self)
        other.target, other._steps = self.target.copy(), self._steps.copy()
        if self._skipper:
            other._skipper = self._skipper.on(other.target)
        return other

    def _fit(self, chip: Chip) -> None:
        self.chip = chip
        self._stepper = Stepper(self.scenario.pack(chip), chip)
        self._skipper = None
        if isinstance(self.target, HostTarget) and not self._every_pulse:
            self._skipper = Skipper(self._stepper, self.target, self.scenario.duration_us)

    def skip(self, span_us: int, timers: RunningTimers, stored: Stored, modes: Modes) -> None:
        """Pass over whole cycles, through which those timers run, to where the pack is like this."""
        assert isinstance(self.target, HostTarget)
        self.target.skip(span_us, timers)
        circuit = self._now.stretch.circuit
        edge = self._stepper.edge(
            self.now_us + span_us, stored, modes, circuit.surroundings, circuit.outputs, brief=True
        )
        self._now, self.settled = edge[-1], self._oscillating
        self._first_samples = [moment.sample for moment in edge]

    def run_until(self, until_us: int) -> None:
        """This is for a pack that runs in real time. It keeps nothing, and slows an oscillation down."""
        self._switching_us = _REAL_TIME_SWITCHING_US
        deque(self.advance(until_us), 0)

    def advance(self, until_us: int) -> Iterator[RunItem]:
        """The controller's changes are left in the target."""
        while self._first_samples or self._now.time_us < until_us:
            yield from self.turn(until_us)

    def turn(self, until_us: int) -> Iterator[RunItem]:
        """Switch what is due at this instant or, if that is done, let some time pass."""
        if self._first_samples:
            first_samples, self._first_samples = self._first_samples, []
            self.began_period = self.restarted = False
            yield from first_samples
        elif self.settled and self.next_step_us > self._now.time_us:
            yield self._pass_time(min(until_us, self.next_step_us))
        elif self.next_step_us <= self._now.time_us:
            self.began_period = self.restarted = False
            yield from self._settle(self._take(self._due_step(), self.target.outputs))
        else:
            before, edge = self._now, self._edge()
            period_start = PeriodStart.within(edge)
            self.began_period = bool(period_start)
            self.restarted = self.began_period and len({each.stretch.browned_out for each in edge}) > 1
            if self.restarted or (edge and before.sample.charger == DONE != edge[-1].sample.charger):
                self.restarts += 1
            if self._skipper and period_start:
                for moment, items in self._skipper.repeat(period_start, min(until_us, self.next_step_us)):
                    self._now = moment
                    yield from items
            if self._now is before:
                yield from self._settle(edge)

    def _due_step(self) -> Step:
        ramps = self.surroundings.ramps.items()
        if reached_v := {place: ramp.to_v for place, ramp in ramps if ramp.end_us <= self.now_us}:
            return Step({}, {}, reached_v)
        return self._steps.popleft()[1]

    def _pass_time(self, until_us: int) -> Sample:
        start, target = self._now, self.target
        longest_us = self._switching_us if self._oscillating else self._longest_step_us
        self._now, self.settled = self._stepper.step(start, min(until_us, start.time_us + longest_us)), False
        target.run_to_change(self._now.time_us)
        if target.now_us != self._now.time_us:
            self._now = self._stepper.ahead(start, target.now_us - start.time_us)
        return self.sample

    def _edge(self) -> list[Moment]:
        switches = self.target.outputs != self._now.stretch.circuit.outputs
        if switches:
            self._gate_edges += 1
        brief = switches and self._gate_edges > _CHATTER_EDGES
        return self._stepper.again(self._now, self.target.outputs, brief)

    def _settle(self, edge: list[Moment]) -> Iterator[RunItem]:
        """Give the controller its pins, and the circuit its gates, until neither moves.

        Only the last pins of an edge are applied: those that hold for no time must not interrupt a delay.
        If the two never come to rest, the gates are left a moment behind, so that time passes.
        """
        for rounds_left in reversed(range(1 if self._oscillating else _MAX_ROUNDS)):
            self._now = edge[-1] if edge else self._now
            self.target.apply(self._now.pins)
            yield from [moment.sample for moment in edge]
            self._oscillating = self.target.outputs != self._now.stretch.circuit.outputs
            if not self._oscillating or not rounds_left:
                break
            self._oscillating = False
            yield AnsweredAtOnce()
            edge = self._edge()
        if self._oscillating and self.oscillated_us is None:
            self.oscillated_us = self._now.time_us
        self.settled = True

    def _take(self, step: Step, outputs: int) -> list[Moment]:
        now_us, stored = self._now.time_us, self._now.stored
        before, (loads, charger) = self.surroundings, self._now.stretch.modes
        after = step.applied_to(before, len(stored.cells))
        kept = {name: mode for name, mode in zip(before.loads, loads, strict=True) if name not in step.loads}
        loads = tuple(kept.get(name) or LoadMode.attached(load, now_us) for name, load in after.loads.items())
        if "charger" in step.changes:
            charger = ChargerMode.attached(after.charger)
        held_v = dict(zip(before.capacitors(), stored.capacitors_v, strict=True))
        cells, ramps = list(stored.cells), dict(before.ramps)
        for place, volts in step.resting_v.items():
            if step.ramp_us:
                ramps[place] = Ramp(
                    (volts - cells[place].charge) / step.ramp_us * 1e6, volts, now_us + step.ramp_us
                )
            else:
                ramps.pop(place, None)
                cells[place] = CellState(self.scenario.cells[place].curve.charge_at(volts), 0.0)
        stored = Stored(
            tuple(cells), stored.filters_v, tuple(held_v.get(key, 0.0) for key in after.capacitors())
        )
        self.settled, self._gate_edges = False, 0
        if self._skipper:
            self._skipper.reset()
        after = dataclasses.replace(after, ramps=ramps)
        return self._stepper.edge(now_us, stored, Modes(loads, charger), after, outputs)


def _outputs_at_start(chip: Chip) -> int:
    """The controller is already running, so the first pins come from a circuit that it has switched."""
    if chip.options["first_connection_lock"]:
        return states.CHARGE | states.PULL_UP
    return states.CHARGE | states.DISCHARGE
