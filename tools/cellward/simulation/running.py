"""A scenario from its start to its end, on any target."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

from ..errors import CellwardError
from ..parts import Chip
from ..remarks import Doubt, Note, ignore
from ..targets import Change, On, open_target, seconds
from ..targets.host import HostTarget
from .budget import Budget
from .doubts import Alternative, Doubts
from .history import History
from .listing import LISTED_CHANGES
from .long_run import to_the_end
from .loop import ClosedLoop
from .samples import RunItem, Skipped
from .scenario import Scenario

MAX_CHANGES = 1000  # for a caller who must take every change
_RERUN_WORK = 6000  # the most that a run with another value of a default may take
_BUSY_WORK = 10_000  # after a run that took more, they may take less in proportion
_EMULATOR_LIMIT_US = 60_000_000
_EMULATOR_STEP_US = 10_000  # so that its progress shows


class CutShort(CellwardError):
    """The run was stopped before its end. What it has given so far is right."""


def run(
    scenario: Scenario,
    chip: Chip,
    on: str = On.HOST,
    *,
    board: str = "pico",
    image: Path | None = None,
    max_changes: int | None = None,
    every_pulse: bool = False,
    note: Note | None = None,
    reruns: bool = True,
) -> Iterator[RunItem]:
    """Each kind of item comes in order of time. At an edge there are two samples: before, then after.

    At the end, `note` is told what the verdict rests on, which can take more runs to find.
    Without `reruns`, it is told only if the run becomes rough.
    """
    if on == On.RP2040 and scenario.duration_us > _EMULATOR_LIMIT_US:
        raise CellwardError("the emulator would need hours: it takes scenarios of up to 60 s")
    scenario.pack(chip)  # refuses a part that does not fit, before anything is started

    def items() -> Iterator[RunItem]:
        longest_us = _EMULATOR_STEP_US if on == On.RP2040 else scenario.duration_us
        with open_target(chip, on, board=board, image=image) as target:
            loop = ClosedLoop(scenario, chip, target, every_pulse=every_pulse, longest_step_us=longest_us)
            history = History(loop, max_changes or math.inf, listing_limit(max_changes))
            budget = Budget() if isinstance(target, HostTarget) and not every_pulse else None
            whole = to_the_end(history, budget, note or ignore)
            if note and reruns:
                whole = _doubted(whole, history, note)
            yield from whole if max_changes is None else _stopped(whole, max_changes, chip)

    return items()


def listing_limit(max_changes: int | None) -> int:
    """Someone who allows more changes than are listed wants them all."""
    return max(LISTED_CHANGES, max_changes or 0)


def _stopped(items: Iterator[RunItem], max_changes: int, chip: Chip) -> Iterator[RunItem]:
    count = -1  # the first row is the state at the start
    for item in items:
        if isinstance(item, Skipped):
            count += sum(times for _, times in item.last_changes())
        elif isinstance(item, Change) and (count := count + 1) > max_changes:
            raise CutShort(
                f"stopped at {item.time_s:.6f} s: {chip.label} chatters, and has changed state "
                f"{max_changes} times; raise --max-changes, or leave it out to run to the end"
            )
        yield item


def _doubted(whole: Iterator[RunItem], history: History, note: Note) -> Iterator[RunItem]:
    scenario, chip = history.loop.scenario, history.loop.chip
    doubts = Doubts(scenario, chip)
    for item in whole:
        doubts.add(item)
        yield item

    def rerun(other: Alternative) -> Iterator[RunItem]:
        loop = ClosedLoop(other.scenario, other.chip, HostTarget(other.chip, 0))
        loop.roughen()
        items = to_the_end(History(loop, math.inf, 0), Budget(is_rerun=True))
        most_work = _RERUN_WORK / max(history.loop.work / _BUSY_WORK, 1)
        return itertools.takewhile(lambda _: loop.work < most_work, items)

    if (oscillated_us := history.loop.oscillated_us) is not None:
        note(
            Doubt(
                f"{chip.label} oscillates from {seconds(oscillated_us)} s, because switching a gate "
                "undoes its own cause and no delay applies; a real circuit would do so at another rate"
            )
        )
    target = history.loop.target  # only the host watches for pulses that are short enough to matter
    saw_pulses = isinstance(target, HostTarget) and target.saw_pulses
    for remark in (*doubts.on_the_curves(), *doubts.on_assumptions(saw_pulses, rerun)):
        note(remark)
