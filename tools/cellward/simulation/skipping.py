"""Skipping the periods of a load or charger that only repeat what the period before did.

A skip stands only if the period where it lands is much the same as the one where it began, for the
circuit and for the engine. Otherwise it is shortened, until the periods around a change are all taken.
"""

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from ..targets import Target
from ..targets.host import HostTarget, RunningTimers
from .period import Period, PeriodStart, Projection
from .samples import Sample, Skipped
from .stepper import Moment, Stepper

_STRIDES = 3  # as far as this many of a steady load's steps
_CROSSING_STRIDES = 0.3  # under a millivolt, in which no level can come and go unseen
_WORTH = 16  # periods, of which about half go on finding out how to skip
_GROWTH = 8
_ROUGH_LEEWAY = 8
_LONGEST_WAIT = 64
_MOST_SETTLING = 300
_PERIOD_CHANGE = 0.01  # of a period that the circuit sets, as when a load restarts from its capacitor


class _EngineRepeat(NamedTuple):
    settling: int  # periods until the comparators' counters repeat, and only these timers differ
    timers: RunningTimers


class _Landing(NamedTuple):
    skipped: int
    period: Period
    engine: _EngineRepeat


class _Known(NamedTuple):
    """A quick load goes through the same periods in each cycle of a slow one, and skips them alike."""

    periods: int  # to try to skip first
    projection: Projection | None


class Skipper:
    def __init__(self, stepper: Stepper, target: HostTarget, run_us: int) -> None:
        self._stepper = stepper
        self._target = target
        self._run_us = run_us
        self.reset()

    @property
    def _leeway(self) -> int:
        return _ROUGH_LEEWAY if self._stepper.rough else 1

    def reset(self) -> None:
        """Begin afresh, for a load that has not been tried yet."""
        self._wait, self._patience = 0, 1  # in periods
        self._known: dict[Hashable, _Known] = {}

    def on(self, target: HostTarget) -> "Skipper":
        """Give one for a copy of the loop. It shares what has been learnt."""
        other = Skipper(self._stepper, target, self._run_us)
        other._known = self._known
        return other

    def repeat(
        self, start: PeriodStart, until_us: int
    ) -> Iterator[tuple[Moment, Sequence[Sample | Skipped]]]:
        """Go on for as long as it pays. Give each place that it comes to, and what led there."""
        if self._wait:
            self._wait -= 1
            return
        skipped, self._barrier_us = 0, math.inf
        period = Period.taken(self._stepper, start, until_us)
        kind = period and (period.length_us.bit_length(), start.circuit.outputs, start.circuit.draw)
        self._count, self._projection = self._known.get(kind, _Known(_WORTH * self._leeway, None))
        engine = period and _rehearsed(self._target.copy(), period)
        while period and engine:
            _play(self._target, period)
            samples = tuple(moment.sample for moment in period.moments)
            yield period.moments[-1], samples
            landing = self._landing(period, engine, until_us)
            if not landing:
                break
            _pass_over(self._target, period, engine, landing.skipped)
            yield (
                landing.period.moments[0],
                [Skipped(samples, period.length_us, landing.skipped, self._run_us)],
            )
            if not skipped:
                self._known[kind] = _Known(max(self._count, _WORTH), self._projection)
            skipped += landing.skipped
            _, period, engine = landing
        self._wait = self._patience = 1 if skipped >= _WORTH else min(2 * self._patience, _LONGEST_WAIT)

    def _landing(self, period: Period, engine: _EngineRepeat, until_us: int) -> _Landing | None:
        now_us, length_us = period.end.time_us, period.length_us
        left_us = engine.timers.left_us
        until_us = int(min(until_us, period.end.modes.still_until_us(period.start.modes)))
        room = min(until_us - now_us, until_us if left_us is None else left_us) // length_us - 3
        if not self._projection and room < _WORTH:
            return None
        while (count := int(min(self._count, room, (self._barrier_us - now_us) / length_us / 2))) >= 2:
            self._projection = self._projection or Projection(self._stepper, period, until_us)
            start = self._projection.after(period, count)
            landed = start and Period.taken(self._stepper, start, until_us)
            if not landed:
                self._count = count // 4
                continue
            leeway = self._leeway  # 1, unless the run is a rough one
            error = self._projection.error(landed) / leeway**2
            stretched = (abs(landed.length_us - length_us) - 1) / length_us / _PERIOD_CHANGE
            strides = period.stride(landed)
            size = max(strides / _STRIDES / leeway, stretched / leeway, math.sqrt(error))
            self._count = int(count * min(max(0.8 / max(size, 1e-9), 0.1), _GROWTH * leeway))
            if self._projection.is_stale(period, error):
                self._projection = None
            if size > 1:
                continue
            crossed = landed.zones() != period.zones()
            if landed.phases() == period.phases() and (not crossed or strides < _CROSSING_STRIDES):
                trial = self._target.copy()
                _pass_over(trial, period, engine, count)
                after = _rehearsed(trial, landed)
                if after and after.timers.rules == engine.timers.rules:
                    self._barrier_us = math.inf if crossed else self._barrier_us
                    return _Landing(count, landed, after)
            self._barrier_us = landed.start.time_us
        return None


def _rehearsed(trial: HostTarget, period: Period) -> _EngineRepeat | None:
    """Give how the engine goes on if the period repeats, or None if it acts or does not settle."""
    if not _play(trial, period):
        return None
    for settling in range(_MOST_SETTLING):
        before = trial.snapshot()
        if not _play(trial, period):
            break
        if timers := trial.timers_since(before, trial.snapshot()):
            return _EngineRepeat(settling, timers)
    return None


def _pass_over(target: HostTarget, period: Period, engine: _EngineRepeat, count: int) -> None:
    """Move the engine on by `count` more of the period that it has just had."""
    for _ in range(min(count, engine.settling)):
        _play(target, period)
    if count > engine.settling:
        target.skip((count - engine.settling) * period.length_us, engine.timers)


def _play(target: Target, period: Period) -> bool:
    """Give the target the period from its present time on. False if it answers with a change."""
    shift_us = target.now_us - period.start.time_us
    outputs, changes = target.outputs, len(target.changes)
    zone = None
    for moment, following in itertools.pairwise(period.moments):
        if moment.zone != zone and following.time_us > moment.time_us:
            target.run_until(moment.time_us + shift_us)
            target.apply(moment.pins)
            zone = moment.zone
            if target.outputs != outputs:
                return False
    answered = target.run_to_change(period.end.time_us + shift_us)
    return not answered and (target.outputs, len(target.changes)) == (outputs, changes)
