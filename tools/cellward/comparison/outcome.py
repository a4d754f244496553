"""What each chip makes of the subject: its first trip, or else its margins."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike

from ..errors import CellwardError
from ..parts import Chip, Part, doubt_temperature, load_part, make_chip, select_parts
from ..parts.fets import show_ohm
from ..parts.protections import Protection
from ..pins import ROOM_MC
from ..playback.choices import ChoiceCheck
from ..remarks import ignore, warnings_in
from ..simulation.doubts import DEFAULT_CELL, DEFAULT_FETS, FETS_TRIED_OHM, RESPONSE_TIME
from ..targets import Change
from ..targets.host import LONGEST_RESPONSE_US
from ..toml_files import naming
from .defaults import mark_defaults
from .first_trips import Trial, run_trials
from .margins import Margins
from .subjects import Subject, trace_subject
from .suspects import Suspects

CORNERS = ("early", "typ", "late")
_NAMED_IN_A_WARNING = 3


@dataclass(frozen=True)
class Outcome:
    """`margins` is empty after a trip. It is in volts, but degrees for overtemperature."""

    part: str
    corner: str
    trip: Change | None
    margins: Mapping[str, float] = field(default_factory=dict)
    nearest: str | None = None  # the key of the tightest margin
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    margins_a: Mapping[str, float] = field(default_factory=dict)  # those of sense, if the resistance is known


@dataclass(frozen=True)
class Comparison:
    subject: Subject
    chips: Sequence[Chip]
    outcomes: Sequence[Outcome]  # one for each chip
    notes: Sequence[str]  # of all the chips, each said once
    unsure: Sequence[bool]  # for each chip, whether its verdict depends on the response time


def chips_for(
    subject: Subject,
    parts: Sequence[Part],
    families: Sequence[str],
    corners: Sequence[str],
    overrides: Iterable[str],
) -> list[Chip]:
    """No parts or families means every shipped part that fits, after the scenario's own file, if any."""
    if families:
        named = {part.name for part in parts}
        parts = [*parts, *(part for part in select_parts(families) if part.name not in named)]
    elif not parts:
        own = [load_part(subject.part)] if isinstance(subject.part, PathLike) else []
        parts = own + select_parts(cells=subject.cells)
    overrides = (*subject.overrides, *overrides)
    chips = []
    for part in parts:
        if part.cells != subject.cells:
            raise CellwardError(
                f"{part.name} is a {part.cells}-cell part; {subject.name} has {subject.cells}"
            )
        for corner in corners:
            with naming(f"{part.name} ({corner})"):
                chips.append(make_chip(part, corner, overrides))
    return chips


def judge(
    subject: Subject, chips: Sequence[Chip], notes: Sequence[str], progress: Callable[[float], None] = ignore
) -> Comparison:
    """`notes` is the list to which the subject adds its remarks."""
    trials = _tried(subject, chips, progress)
    mark_defaults(subject, trials, _tried)
    check = ChoiceCheck(
        subject.trace,
        chips,
        [trial.trip for trial in trials],
        lambda other: [trial.trip for trial in _tried(trace_subject(other), chips)],
    )
    outcomes = [
        _outcome(subject, trial, [*check.remarks(notes, [place]), *_remarks([trial])])
        for place, trial in enumerate(trials)
    ]
    notes = [*check.remarks(notes, range(len(chips))), *_remarks(trials)]
    return Comparison(subject, chips, outcomes, notes, [trial.unsure for trial in trials])


def _tried(
    subject: Subject, chips: Sequence[Chip], progress: Callable[[float], None] = ignore
) -> list[Trial]:
    trials = [Trial(chip, Suspects(chip), Margins(chip)) for chip in chips]
    run_trials(subject, trials, progress)
    return trials


def _remarks(trials: Sequence[Trial]) -> list[str]:
    found: list[str] = []
    met_mc = [mc for trial in trials for mc in trial.temperatures_mc] or [ROOM_MC]
    doubt_temperature((trial.chip for trial in trials), min(met_mc), max(met_mc), found.append)
    if unsure := [trial.chip for trial in trials if trial.unsure]:
        advice = f"try --set response_time=0us and {LONGEST_RESPONSE_US}us"
        found.append(RESPONSE_TIME.doubt(f"another changes it for {_for(unsure)}; {advice}"))
    if on_fets := [trial.chip for trial in trials if DEFAULT_FETS in trial.rests_on]:
        others = " or ".join(map(show_ohm, FETS_TRIED_OHM))
        found.append(DEFAULT_FETS.doubt(f"{others} changes it for {_for(on_fets)}"))
    if on_cell := [trial.chip for trial in trials if DEFAULT_CELL in trial.rests_on]:
        found.append(DEFAULT_CELL.doubt(f"a weaker or a stronger cell changes it for {_for(on_cell)}"))
    return found


def _for(chips: Sequence[Chip]) -> str:
    names = ", ".join(chip.label for chip in chips[:_NAMED_IN_A_WARNING])
    rest = len(chips) - _NAMED_IN_A_WARNING
    return f"{names} and {rest} more" if rest > 0 else names


def _outcome(subject: Subject, trial: Trial, notes: Sequence[str]) -> Outcome:
    chip = trial.chip
    found = trial.margins.result() if not trial.trip else {}
    nearest = min(found, key=lambda guard: found[guard] / _room(guard, chip), default=None)
    volts = {guard.name: margin / 1000 for guard, margin in found.items()}
    name = nearest.name if nearest else None
    fets = subject.known_fets(chip)
    amperes = trial.margins.in_amperes(fets) if fets and found else {}
    return Outcome(
        chip.part.name, chip.corner, trial.trip, volts, name, tuple(notes), warnings_in(notes), amperes
    )


def _room(guard: Protection, chip: Chip) -> float:
    """Give the margin of an idle pack at half charge, by which margins of different signals are ranked."""
    middle_mv = (chip.values["overcharge_detect"] + chip.values["overdischarge_detect"]) / 2
    idle = {"cell": middle_mv, "vdd": middle_mv * guard.cells, "sense": 0, "temperature": ROOM_MC}
    return max(abs(guard.level - idle[guard.signal]), 1)
