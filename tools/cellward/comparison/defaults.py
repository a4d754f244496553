"""Which chips' verdicts on a scenario rest on FETs or a cell that were assumed."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ..parts import Chip, FetPair
from ..parts.fets import DEFAULT_OHM
from ..parts.protections import protections
from ..simulation import Scenario
from ..simulation.doubts import DEFAULT_CELL, DEFAULT_FETS, FETS_TRIED_OHM, Assumption, Verdict, other_cell
from ..targets import Change
from .first_trips import Trial
from .subjects import Subject, scenario_subject

_CURRENT_STATES = {"discharge_overcurrent", "short_circuit", "charge_overcurrent"}


def mark_defaults(
    subject: Subject, trials: Sequence[Trial], tried: Callable[[Subject, Sequence[Chip]], Sequence[Trial]]
) -> None:
    """Adds to each trial's `rests_on` the defaults for which other likely values would change it.

    `tried` runs chips again.
    """
    scenario = subject.scenario
    if scenario is None:
        return
    for assumption, other, candidates in _alternatives(scenario, trials):
        if pending := [trial for trial in candidates if assumption not in trial.rests_on]:
            again = tried(scenario_subject(other), [trial.chip for trial in pending])
            for trial, theirs in zip(pending, again, strict=True):
                if _differ(scenario, trial.trip, theirs.trip):
                    trial.rests_on += (assumption,)


def _alternatives(
    scenario: Scenario, trials: Sequence[Trial]
) -> Iterator[tuple[Assumption, Scenario, Sequence[Trial]]]:
    """Yields each other scenario, with the trials that it could change."""
    if not scenario.fets:
        for ohm in sorted(FETS_TRIED_OHM):
            candidates = [trial for trial in trials if _could_change(trial, ohm)]
            yield DEFAULT_FETS, replace(scenario, fets=FetPair(constant_ohm=ohm)), candidates
    if any(cell.assumed for cell in scenario.cells):
        for weaker in (True, False):
            cells = tuple(other_cell(cell, weaker) for cell in scenario.cells)
            yield DEFAULT_CELL, replace(scenario, cells=cells), trials


def _could_change(trial: Trial, ohm: float) -> bool:
    """Less resistance can only take a trip on current away, and more can only bring one."""
    if trial.chip.own_fets:
        return False
    on_current = trial.trip is not None and trial.trip.state in _CURRENT_STATES
    if on_current or ohm < DEFAULT_OHM:
        return on_current
    if trial.trip:  # which leaves no margins
        levels_mv = [abs(guard.level) for guard in protections(trial.chip) if guard.signal == "sense"]
        return (trial.widest_sense_mv + 1) * ohm / DEFAULT_OHM >= min(levels_mv)
    return any(
        (abs(guard.level) - margin_mv) * ohm / DEFAULT_OHM >= abs(guard.level)
        for guard, margin_mv in trial.margins.result().items()
        if guard.signal == "sense"
    )


def _differ(scenario: Scenario, *trips: Change | None) -> bool:
    """Judges two first trips as `simulate` judges two runs."""
    ours, theirs = verdicts = Verdict(scenario), Verdict(scenario)
    for verdict, trip in zip(verdicts, trips, strict=True):
        if trip:
            verdict.add(trip)
    return bool(ours.difference(theirs, is_timing=False, until_us=math.inf))
