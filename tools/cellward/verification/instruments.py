"""The bench's instruments: a source for each pin, a stopwatch, and two ways to find a level."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from cellward_fw.engine.kernel import MAX_DELAY_US
from cellward_fw.engine.states import CHARGE, DISCHARGE

from ..parts import Chip, Part
from ..pins import Pins
from ..targets import Target
from ..units import TIME, VOLTAGE, Dimension
from .checks import Check, NoResult, Resolution, Unmeasurable
from .stimuli import Stimuli

_DWELL_US = 2000  # on each step of a sweep: long beside a board's jitter
_PATIENCE = 3  # times a delay's maximum; only a controller that misses is waited for so long
_RECOVERY_US = 1_000_000


class Outputs(NamedTuple):
    """Some output bits must be on, and some must be off."""

    on: int = 0
    off: int = 0


class Protection(NamedTuple):
    name: str  # as its figures begin
    gate: int
    fault: Pins
    held: Pins | None = None  # what keeps it tripped, if the fault does not


class Rig:
    def __init__(self, target: Target, chip: Chip, part: Part, resolution: Resolution) -> None:
        self.part = part
        self.resolution = resolution
        self.stimuli = Stimuli(part, chip)
        self.found: dict[str, int] = {}  # the first result for each figure
        releases = [name for name in part.figures if name.endswith(("_release_delay", "_recovery_delay"))]
        self.settle_us = max(self.longest_us(name) for name in releases)
        self.break_us = resolution.latency_us + chip.values["response_time"]  # the shortest that is seen
        self._target = target
        self._tripped: Protection | None = None
        self.hold(self.stimuli.pins(), self.settle_us)

    def shows(self, outputs: Outputs) -> bool:
        return self._target.outputs & (outputs.on | outputs.off) == outputs.on

    def reported_state(self) -> str:
        self._target.run_until(self._target.now_us + self.settle_us)  # a board's report trails its gates
        return self._target.latest.state

    def longest_us(self, delay: str) -> int:
        """Returns a time in which any unit has acted."""
        return self.part.window(delay)[2] + self.resolution.latency_us

    def result(self, figure: str) -> int:
        if figure not in self.found:
            raise NoResult(f"needs {figure}")
        return self.found[figure]

    def inside_hysteresis_mv(self, name: str) -> int:
        """Returns the voltage half-way between the detect and release levels that this unit has shown."""
        detect_mv, release_mv = self.result(f"{name}_detect"), self.result(f"{name}_release")
        if abs(detect_mv - release_mv) < max(2, 4 * self.resolution.level_mv):
            raise Unmeasurable("the detect and release levels coincide")
        return (detect_mv + release_mv) // 2

    def hold(self, pins: Pins, time_us: int) -> None:
        self._target.apply(pins)
        self._target.run_until(self._target.now_us + time_us)

    def _watch(self, pins: Pins, outputs: Outputs, wait_us: int) -> int | None:
        if self.shows(outputs):
            raise NoResult("the outputs had changed before the stimulus")
        start_us = self._target.now_us
        self._target.apply(pins)
        while not self.shows(outputs):
            if self._target.now_us >= start_us + wait_us:
                return None
            self._target.run_to_change(start_us + wait_us)
        return self._target.now_us - start_us

    def reacts(self, pins: Pins, outputs: Outputs, wait_us: int | None = None) -> bool:
        """Says whether `pins` bring about `outputs`, by default in the time that a release may take."""
        return self._watch(pins, outputs, self.settle_us if wait_us is None else wait_us) is not None

    def time_us(self, pins: Pins, outputs: Outputs, delay: str) -> int:
        wait_us = _PATIENCE * self.longest_us(delay) + 10 * self.settle_us
        if self.resolution.longest_wait_us is None:  # virtual time is free
            wait_us = max(wait_us, MAX_DELAY_US)
        elapsed_us = self._watch(pins, outputs, wait_us)
        if elapsed_us is None:
            raise NoResult(f"no reaction in {TIME.show(wait_us)}")
        return elapsed_us

    def rest(self) -> None:
        """Brings the chip back to both gates on, with no timer running."""
        self._tripped = None
        healthy, both_on = self.stimuli.pins(), Outputs(on=CHARGE | DISCHARGE)
        self.hold(healthy, self.break_us)
        if not self.shows(both_on) and not self.reacts(healthy, both_on, _RECOVERY_US + self.settle_us):
            raise NoResult("the gates stay off with healthy cells and no load")
        self.hold(healthy, self.break_us)

    def trip(self, protection: Protection) -> int:
        """Trips the protection from rest, and returns the delay."""
        self.rest()
        delay_us = self.time_us(protection.fault, Outputs(off=protection.gate), f"{protection.name}_delay")
        self._tripped = protection
        return delay_us

    def enter(self, protection: Protection) -> None:
        """Trip it, unless it still is: on the emulator a long delay costs minutes."""
        if self._tripped != protection or not self.shows(Outputs(off=protection.gate)):
            self.trip(protection)
        self.hold(protection.held or protection.fault, self.settle_us)

    def release_us(self, protection: Protection, delay: str) -> int:
        self.enter(protection)
        return self.time_us(self.stimuli.pins(), Outputs(on=protection.gate), delay)

    def recovery_us(self, protection: Protection, delay: str) -> int:
        """Returns how long the gate stays off when the fault ends the moment that it has tripped."""
        self.trip(protection)
        return self.time_us(self.stimuli.pins(), Outputs(on=protection.gate), delay)

    def sweep_detect_mv(self, protection: Protection, cell: int) -> int:
        name = protection.name
        outputs = Outputs(off=protection.gate)
        span = (self.stimuli.healthy_mv, protection.fault[cell - 1])
        level_mv = self._sweep_mv(self.rest, cell, span, outputs, f"{name}_detect", f"{name}_delay")
        self._tripped = protection
        return level_mv

    def sweep_release_mv(self, protection: Protection, cell: int) -> int:
        name = protection.name
        outputs = Outputs(on=protection.gate)
        span = (protection.fault[cell - 1], self.stimuli.healthy_mv)
        return self._sweep_mv(
            lambda: self.enter(protection), cell, span, outputs, f"{name}_release", f"{name}_release_delay"
        )

    def _sweep_mv(
        self,
        prepare: Callable[[], None],
        cell: int,
        span_mv: tuple[int, int],
        outputs: Outputs,
        level: str,
        delay: str,
    ) -> int:
        """Returns the last step of a staircase that does not act.

        The staircase does not wait for the delay. The step that acted is the one in force a
        measured delay before the gate moved, so a search costs one delay where bisection costs eight.
        """
        delay_us = self.result(delay)
        far_mv, end_mv = span_mv
        step_mv = self.resolution.sweep_step_mv * (1 if end_mv > far_mv else -1)
        low, _, high = self.part.window(level)
        near_mv = (low if step_mv > 0 else high) - 4 * step_mv
        for start_mv in (near_mv, far_mv):
            prepare()
            start_us = self._target.now_us
            steps = [(mv, _DWELL_US) for mv in range(start_mv, end_mv, step_mv)]
            steps.append((end_mv, delay_us + _DWELL_US))
            if not any(self.reacts(self.stimuli.pins(mv, cell=cell), outputs, us) for mv, us in steps):
                raise NoResult(f"no reaction as far as {VOLTAGE.show(end_mv)}")
            acted = (self._target.now_us - start_us - delay_us + _DWELL_US // 4) // _DWELL_US
            if acted > 0:
                return start_mv + (acted - 1) * step_mv
        raise NoResult(f"reacts at {VOLTAGE.show(far_mv)} already")


def release_times(rig: Rig, protection: Protection, figures: str) -> Iterator[Check]:
    """`figures` is how the names of the protection's release figures begin."""
    for kind, measure in (("release", rig.release_us), ("recovery", rig.recovery_us)):
        delay = f"{figures}_{kind}_delay"
        if delay in rig.part.figures:
            yield Check(f"{protection.name}_{kind}_delay", partial(measure, protection, delay), delay)


def bisect(acts: Callable[[int], bool], quiet: int, active: int, dimension: Dimension = VOLTAGE) -> int:
    """Returns the last value, on the way from `quiet` to `active`, at which the probe does not act."""
    if acts(quiet):
        raise NoResult(f"reacts at {dimension.show(quiet)} already")
    if not acts(active):
        raise NoResult(f"no reaction as far as {dimension.show(active)}")
    while abs(active - quiet) > 1:
        middle = (quiet + active) // 2
        if acts(middle):
            active = middle
        else:
            quiet = middle
    return quiet
