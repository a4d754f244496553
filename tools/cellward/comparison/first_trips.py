"""Finding the first trip of many chips, with as few runs of the engine as give every one of them."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from cellward_fw.engine.conditions import TEMPERATURE

from ..parts import Chip
from ..pins import Pins
from ..playback import play
from ..playback.response import SAME_SHARE, SAME_US
from ..simulation.doubts import Assumption
from ..targets import Change
from ..targets.engine_table import CALM_US
from ..targets.host import LONGEST_RESPONSE_US
from ..traces import Block, Trace
from ..traces.sense import SenseModel
from .margins import Margins
from .subjects import Subject
from .suspects import Signature, Suspect, Suspects, Times, by, earliest_us
from .waveform import Waveform, Windows

_FIRST_BLOCK_ROWS = 200
# What a part puts into the circuit while both gates are on.
_CIRCUIT = (
    "fet_resistance",
    "supply_resistance",
    "supply_capacitance",
    "supply_current",
    "zero_volt_charger",
)


@dataclass
class Trial:
    """A trial holds one chip, and what has been found out about it."""

    chip: Chip
    suspects: Suspects
    margins: Margins
    trip: Change | None = None
    unsure: bool = False  # another response time would change the verdict
    rests_on: tuple[Assumption, ...] = ()  # the defaults that decide the verdict
    widest_sense_mv: int = 0  # either way from VSS, before the trip
    start_us: int | None = None
    temperatures_mc: tuple[int, ...] = ()  # the extremes of each window

    def saw(self, waveform: Waveform, trip: Change | None) -> None:
        self.trip = trip
        self.start_us = waveform.start_us if self.start_us is None else self.start_us
        self.temperatures_mc += tuple(sign * waveform.signal(TEMPERATURE, sign).highest for sign in (-1, 1))
        block = waveform.block
        rows = int(block.time_us.searchsorted(trip.time_us)) if trip else len(block)
        sense_mv = block.pins[:rows, Pins._fields.index("sense_mv")]
        self.widest_sense_mv = int(np.abs(sense_mv).max(initial=self.widest_sense_mv))
        if waveform.briefest_us < max(LONGEST_RESPONSE_US, self.chip.values["response_time"]):
            self.unsure = self.unsure or self._rests_on_the_response(waveform, self.start_us)
        if not trip:
            self.margins.watch(waveform)

    def _rests_on_the_response(self, waveform: Waveform, start_us: int) -> bool:
        """Says whether the longest response time would trip it sooner, or none at all would trip it later."""

        def first_us(response_us: int | None, spare_us: int = 0) -> int:
            return earliest_us(self.suspects.lasting(waveform, response_us, spare_us))

        soonest_us = first_us(LONGEST_RESPONSE_US)
        if not self.trip:
            return soonest_us < first_us(None)
        leeway_us = max(SAME_US, int(SAME_SHARE * (self.trip.time_us - start_us)))
        if soonest_us + leeway_us < min(self.trip.time_us, first_us(None)):
            return True
        latest_us = self.trip.time_us + leeway_us
        spare_us = max(0, latest_us - waveform.end_us)  # a simulation ends at its trip
        return first_us(None, spare_us) <= latest_us < first_us(0, spare_us)


def run_trials(subject: Subject, trials: Sequence[Trial], progress: Callable[[float], None]) -> None:
    """`progress` is told the share that is done."""
    longest_us = max(trial.suspects.longest_delay_us for trial in trials)
    # With a gate off from the start, even a trace's sense can depend on the chip.
    apart = [trial for trial in trials if not subject.trace or trial.suspects.start_state]
    if subject.trace and len(apart) < len(trials):
        subject.trace.progress = progress
        _replay(subject.trace, [trial for trial in trials if not trial.suspects.start_state], longest_us)
    groups: dict[Hashable, list[Trial]] = {}
    for trial in apart:
        names = (*_CIRCUIT, "pull_up", "sleep_current") if trial.suspects.start_state else _CIRCUIT
        groups.setdefault((trial.suspects.start_state, *map(trial.chip.values.get, names)), []).append(trial)
    for key in groups:
        while groups[key]:
            groups[key] = _run_the_first(subject, groups[key], longest_us)
            progress(1 - sum(map(len, groups.values())) / len(apart))


def _first_trip(changes: Iterator[Change]) -> Change | None:
    return next((change for change in changes if change.state != "normal"), None)


def _replay(trace: Trace, trials: Sequence[Trial], longest_us: int) -> None:
    """Until a gate goes off, a trace is the same for all chips with the same FETs."""
    groups: dict[Hashable, tuple[SenseModel, list[Trial]]] = {}
    # The trace is judged too coarse or not by the last chip that it hears of.
    for trial in sorted(trials, key=lambda trial: -trial.chip.values["short_delay"]):
        model = SenseModel(trace, trial.chip)
        groups.setdefault((model.mohm, trial.chip.values["zero_volt_charger"]), (model, []))[1].append(trial)
    for window in Windows(longest_us).of(trace):  # to the end, so that a bad row is always refused
        made: list[tuple[Waveform, list[Trial]]] = []
        for model, members in groups.values():
            if pending := [trial for trial in members if not trial.trip]:
                pins = model.pins(window, model.first_outputs())
                same = next((entry for entry in made if np.array_equal(entry[0].given.pins, pins)), None)
                if same:
                    same[1].extend(pending)
                else:
                    alike = made[0][0] if made else None
                    made.append((Waveform(Block(window.time_us, pins), trace.cells, alike), pending))
        for waveform, pending in made:
            _replay_window(waveform, pending)
    for trial in trials:
        if not trial.trip:
            SenseModel(trace, trial.chip)  # the trace then remarks on what its ending means for this chip


def _replay_window(waveform: Waveform, trials: Sequence[Trial]) -> None:
    def signature(trial: Trial, times: Times, trip: Change | None) -> Signature:
        if not trip:
            return by(times, waveform.end_us)
        return trial.suspects.at_the_trip(by(times, trip.time_us), waveform, trip.time_us)

    # Filed under the rule that could act first, which chips that do the same have in common.
    runs: dict[Suspect, list[tuple[Change | None, Signature]]] = {}
    for trial in trials:
        times = trial.suspects.lasting(waveform)
        trip = None
        if possible := by(times, waveform.end_us):
            alike = runs.setdefault(min(possible, key=lambda rule: (not rule.is_loud, times[rule], rule)), [])
            for trip, known in alike:
                if known == signature(trial, times, trip):
                    break
            else:
                start_us = min(times[rule] - rule.delay_us for rule in possible)
                trip = _first_trip(play(_from(waveform, start_us, trial), trial.chip))
                alike.append((trip, signature(trial, times, trip)))
        trial.saw(waveform, trip)


def _from(waveform: Waveform, start_us: int, trial: Trial) -> Iterator[Block]:
    """Yield the rows from a moment, by `start_us`, at which the comparators have nothing to remember."""
    block = waveform.block
    untouched_us = min(
        waveform.signal(signal, sign).reached_us(level)
        for signal, sign, level in (rule.tests[0] for rule in trial.suspects.first)
    )
    response_us = trial.chip.values["response_time"]
    if waveform.briefest_us < response_us:
        start_us -= CALM_US  # for so long, a comparator remembers a pulse that it did not believe
    last = int(block.time_us.searchsorted(start_us))
    first = min(last, int(block.time_us.searchsorted(untouched_us)))
    settled = np.flatnonzero(np.diff(block.time_us[first : last + 2]) >= response_us)
    first += int(settled[-1]) if len(settled) else 0
    rows = _FIRST_BLOCK_ROWS
    while first < len(block):  # in growing blocks, since most runs end early
        yield block[first : first + rows]
        first, rows = first + rows, 8 * rows


def _run_the_first(subject: Subject, trials: Sequence[Trial], longest_us: int) -> list[Trial]:
    """Run the first chip, in a circuit that all share. Returns those that might have done otherwise."""
    windows = Windows(longest_us)
    times: list[Times] = [{} for _ in trials]
    tried = [replace(trial, margins=Margins(trial.chip)) for trial in trials]
    gaps: list[bool] = []

    def suspect(window: Block) -> Waveform:
        sampled = Waveform(window, subject.cells, sampled=True)
        for place, trial in enumerate(trials):
            found = trial.suspects.reached(sampled) if gaps else trial.suspects.lasting(sampled)
            times[place] = found | times[place]
        return sampled

    def watch(block: Block, _: object) -> None:
        if window := windows.add(block):
            suspect(window)
            waveform = Waveform(window, subject.cells)
            for trial in tried:
                trial.saw(waveform, None)

    with closing(subject.run(trials[0].chip, watch, gaps.append)) as changes:
        trip = _first_trip(changes)
    window = windows.rest(even_if_seen=True)
    if window is None:  # it tripped before the first row was passed on
        trials[0].trip = trip
        return list(trials[1:])
    sampled, waveform = suspect(window), Waveform(window, subject.cells)
    ended_us = trip.time_us if trip else waveform.end_us
    first, others = None, []
    for trial, copy, found in zip(trials, tried, times, strict=True):
        rules = by(found, ended_us)
        signature = trial.suspects.at_the_trip(rules, sampled, ended_us) if trip else rules
        if first is None or (signature == first and (rules or not trip) and sampled.end_us >= ended_us):
            first = signature
            vars(trial).update(vars(copy))
            trial.saw(waveform, trip)
        else:
            others.append(trial)
    return others
