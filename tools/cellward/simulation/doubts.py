"""Warning when a verdict rests on a default or an assumption.

Each has a few other values that are just as likely. The run is made again with each, unless it was too far
from every level for that to matter, and a gate that then does otherwise is a warning.
"""

import bisect
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..parts import Chip, FetPair, make_chip
from ..parts.fets import DEFAULT_OHM, show_ohm
from ..playback.response import SAME_SHARE, SAME_US, other_responses_us
from ..remarks import Doubt
from ..targets import Change, seconds
from .cell import Cell
from .samples import RunItem, Sample
from .scenario import Scenario

FETS_TRIED_OHM = (0.06, 0.01)  # about a pair of 8205A on a low cell, and the best that small packs have
_CAPACITY_FACTOR = 2
_RESISTANCE_FACTOR = 3
# A gate that moves by less than both of these is the same verdict.
_SAME_US = 250_000
_SAME_SHARE = 0.05
_MOST_CHANGES = 100  # for which another run is followed, so that chatter is not gone through many times
_PAST_THE_CURVE = 0.002  # of the capacity
_SLEEP_OPTION = "recovers_without_charger"
_NO_SLEEP = f"{_SLEEP_OPTION}=true"  # a part whose sleep is in doubt offers this in its assumptions


class Alternative(NamedTuple):
    words: str
    scenario: Scenario
    chip: Chip


@dataclass(frozen=True)
class Assumption:
    what: str  # which follows "this verdict depends on"
    advice: str = ""
    is_timing: bool = False  # then each kind of trip counts, to the millisecond

    def doubt(self, detail: str) -> Doubt:
        """`detail` says what would be otherwise, or for which parts."""
        advice = f"; {self.advice}" if self.advice else ""
        return Doubt(f"this verdict depends on {self.what}: {detail}{advice}")


RESPONSE_TIME = Assumption("the comparators' response time, which no datasheet gives", is_timing=True)
DEFAULT_FETS = Assumption(
    f"the FETs, which were taken as {show_ohm(DEFAULT_OHM)}",
    'name yours with --fets, or in the scenario, as in fets = { part = "FS8205A" }',
)
DEFAULT_CELL = Assumption(
    "figures of the cell that were assumed",
    "give yours under [[cell]], or make a file with `cellward fit-cell`",
)
ZERO_VOLT_LIMIT = Assumption("zero_volt_limit, a time limit that Cellward adds and no chip has")
DOUBTFUL_SLEEP = Assumption(
    "the part sleeping as its datasheet says, though such a chip was seen to wake by itself"
)


class Verdict:
    """This keeps the first time, after each step, that each gate goes off and on, and each trip comes."""

    def __init__(self, scenario: Scenario) -> None:
        self._steps_us = [0, *(step.at_us for step in scenario.steps)]
        self._gates = True, True
        self.moves: dict[tuple[int, Hashable], Change] = {}  # by the step's time, and the gate's move
        self.trips: dict[tuple[int, Hashable], Change] = {}  # by the step's time, and the state

    def add(self, change: Change) -> None:
        step_us = self._steps_us[bisect.bisect(self._steps_us, change.time_us) - 1]
        names = set(change.state.split("+"))
        # Below the least VDD, the charge gate only shows whether a charger is there.
        is_unpowered = "zero_volt" in names and not names & {"zero_volt_timeout", "charge_inhibit"}
        gates = self._gates[0] if is_unpowered else change.charge, change.discharge
        for gate, (was_on, on) in enumerate(zip(self._gates, gates, strict=True)):
            if on != was_on:
                self.moves.setdefault(
                    (step_us, (gate, on)), replace(change, state="release") if on else change
                )
                if not on:
                    self.trips.setdefault((step_us, change.state), change)
        self._gates = gates

    def difference(self, other: "Verdict", is_timing: bool, until_us: float) -> str:
        """Say what the other does otherwise, first, by that time."""
        ours, theirs = (self.trips, other.trips) if is_timing else (self.moves, other.moves)
        same_us, same_share = (SAME_US, SAME_SHARE) if is_timing else (_SAME_US, _SAME_SHARE)
        found = []
        for key in ours.keys() | theirs.keys():
            our, their = ours.get(key), theirs.get(key)
            if our and their:
                waited_us = our.time_us if is_timing else our.time_us - key[0]
                if abs(our.time_us - their.time_us) > max(same_us, same_share * waited_us):
                    words = (
                        f"the {their.state} comes at {seconds(their.time_us)} s, not {seconds(our.time_us)} s"
                    )
                    found.append((min(our.time_us, their.time_us), words))
            elif their:
                article = "a " if their.state == "release" else ""
                found.append(
                    (their.time_us, f"there is {article}{their.state} at {seconds(their.time_us)} s")
                )
            elif our and until_us >= min([us for us in self._steps_us if us > key[0]], default=math.inf):
                found.append((our.time_us, f"there is no {our.state} at {seconds(our.time_us)} s"))
        return min(found, default=(0, ""))[1]


class Doubts:
    """Show it each item of a run, and then ask for the remarks."""

    def __init__(self, scenario: Scenario, chip: Chip) -> None:
        self._scenario = scenario
        self._chip = chip
        self._verdict = Verdict(scenario)
        self._most_in_a = self._most_out_a = 0.0
        self._lowest = [cell.initial_charge for cell in scenario.cells]
        self._highest = self._lowest[:]
        self._past_the_curve_us: dict[tuple[int, bool], int] = {}  # by the cell's place, and whether above it

    def add(self, item: RunItem) -> None:
        if isinstance(item, Change):
            self._verdict.add(item)
        elif isinstance(item, Sample):
            self._most_in_a = max(self._most_in_a, item.current_a)
            self._most_out_a = max(self._most_out_a, -item.current_a)
            for place, (cell, charge) in enumerate(zip(self._scenario.cells, item.charges, strict=True)):
                self._lowest[place] = min(self._lowest[place], charge)
                self._highest[place] = max(self._highest[place], charge)
                low, high = cell.curve.known
                if not low - _PAST_THE_CURVE <= charge <= high + _PAST_THE_CURVE:
                    self._past_the_curve_us.setdefault((place, charge > high), item.time_us)

    def on_the_curves(self) -> Iterator[str]:
        """A curve that runs on is a warning if a gate moved there, and otherwise a note."""
        for (place, above), time_us in self._past_the_curve_us.items():
            cell = self._scenario.cells[place]
            end_v = cell.curve.at(cell.curve.known[above])[0]
            side = "above" if above else "below"
            words = (
                f"at {seconds(time_us)} s the cell goes {side} the curve in {cell.file}, "
                f"which ends at {end_v:.3f} V; from there on, its shape is a typical cell's"
            )
            moved = any(change.time_us >= time_us for change in self._verdict.moves.values())
            yield Doubt(words) if moved else words

    def on_assumptions(
        self, saw_pulses: bool, rerun: Callable[[Alternative], Iterable[RunItem]]
    ) -> Iterator[str]:
        """`rerun` is read only as far as is needed, and may give up before its end."""
        unfinished_us = []
        for assumption, alternatives in self._assumptions(saw_pulses):
            reached_us = self._scenario.duration_us
            for alternative in alternatives:
                instead, until_us = self._difference(assumption, rerun(alternative))
                if instead:
                    yield assumption.doubt(f"with {alternative.words}, {instead}")
                    break
                reached_us = min(reached_us, until_us)
            else:
                if assumption is ZERO_VOLT_LIMIT:  # it acted, however far the other run got
                    yield assumption.doubt("run it again with --set zero_volt_limit=off")
                elif reached_us < self._scenario.duration_us:
                    unfinished_us.append(reached_us)
        if unfinished_us:
            until = seconds(min(unfinished_us))
            yield f"this run is busy, so other values of its defaults were tried only as far as {until} s"

    def _difference(self, assumption: Assumption, items: Iterable[RunItem]) -> tuple[str, int]:
        """Give what the other run does otherwise, and how far it went."""
        other, known, changes, now_us = Verdict(self._scenario), 0, 0, 0
        for item in items:
            if isinstance(item, Sample):
                now_us = item.time_us
            elif isinstance(item, Change):
                changes += 1
                if changes > _MOST_CHANGES:
                    break
                other.add(item)
                if len(other.moves) + len(other.trips) > known:
                    known = len(other.moves) + len(other.trips)
                    if instead := self._verdict.difference(other, assumption.is_timing, item.time_us):
                        return instead, item.time_us
        ended_us = math.inf if now_us == self._scenario.duration_us else now_us
        return self._verdict.difference(other, assumption.is_timing, ended_us), now_us

    def _assumptions(self, saw_pulses: bool) -> Iterator[tuple[Assumption, Iterable[Alternative]]]:
        chip, trips = self._chip, self._verdict.trips.values()
        if saw_pulses:
            yield RESPONSE_TIME, self._other_responses()
        if not self._scenario.fets and "fet_resistance" not in chip.values:
            yield DEFAULT_FETS, self._other_fets()
        if any(cell.assumed for cell in self._scenario.cells):
            yield DEFAULT_CELL, self._other_cells()
        if any("zero_volt_timeout" in trip.state for trip in trips):
            yield ZERO_VOLT_LIMIT, [self._with_override("zero_volt_limit=off")]
        chosen = any(_SLEEP_OPTION in given.lower().replace("-", "_") for given in chip.overrides)
        if trips and not chosen and any(_NO_SLEEP in words for words in chip.part.assumptions):
            yield DOUBTFUL_SLEEP, [self._with_override(_NO_SLEEP)]

    def _with_override(self, override: str) -> Alternative:
        chip = make_chip(self._chip.part, self._chip.corner, (*self._chip.overrides, override))
        return Alternative(f"--set {override}", self._scenario, chip)

    def _other_responses(self) -> Iterator[Alternative]:
        for response_us in other_responses_us(self._chip):
            other = self._with_override(f"response_time={response_us}us")
            yield other._replace(words=f"{other.words} in place of {self._chip.values['response_time']}us")

    def _other_fets(self) -> Iterator[Alternative]:
        for ohm in FETS_TRIED_OHM:
            could_differ = ohm > DEFAULT_OHM or self._verdict.trips  # less resistance adds no trip
            if could_differ and self._reaches_a_current_level(max(ohm, DEFAULT_OHM)):
                yield Alternative(show_ohm(ohm), replace(self._scenario, fets=FetPair(None, ohm)), self._chip)

    def _reaches_a_current_level(self, ohm: float) -> bool:
        values = self._chip.values
        out_mv, in_mv = self._most_out_a * ohm * 1000, self._most_in_a * ohm * 1000
        charging_mv = max(values.get("charge_overcurrent_detect", -math.inf), values["charger_detect"])
        return out_mv >= min(values["overcurrent_detect"], values["short_detect"]) or in_mv >= -charging_mv

    def _other_cells(self) -> Iterator[Alternative]:
        scenario, tripped = self._scenario, bool(self._verdict.trips)
        # At most, a stronger cell gives as many times the current as the resistance is lower.
        pair = scenario.pack(self._chip).fets.pair
        stronger_ohm = _RESISTANCE_FACTOR * pair.resistance_ohm(
            self._chip.values["overdischarge_detect"] / 1000
        )
        for weaker in (True, False):
            cells = tuple(other_cell(cell, weaker) for cell in scenario.cells)
            if weaker:
                matters = any(self._reaches_a_cell_level(place, cell) for place, cell in enumerate(cells))
            else:
                matters = self._reaches_a_current_level(stronger_ohm)
            if tripped or matters:
                words = " and ".join(dict.fromkeys(_assumed_figures(cell) for cell in cells if cell.assumed))
                yield Alternative(words, replace(scenario, cells=cells), self._chip)

    def _reaches_a_cell_level(self, place: int, weaker: Cell) -> bool:
        start, sag_ohm = weaker.initial_charge, weaker.resistance_ohm + weaker.relaxation_ohm
        scale = _CAPACITY_FACTOR if "capacity" in weaker.assumed else 1
        low_v = weaker.curve.at(start + scale * (self._lowest[place] - start))[0] - self._most_out_a * sag_ohm
        high_v = (
            weaker.curve.at(start + scale * (self._highest[place] - start))[0] + self._most_in_a * sag_ohm
        )
        values = self._chip.values
        return low_v * 1000 < values["overdischarge_detect"] or high_v * 1000 > values["overcharge_detect"]


def other_cell(cell: Cell, weaker: bool) -> Cell:
    """Move the figures that were assumed. A real cell's relaxation is of the same order as its resistance."""
    factor = _RESISTANCE_FACTOR if weaker else 1 / _RESISTANCE_FACTOR
    if "capacity" in cell.assumed:
        scale = 1 / _CAPACITY_FACTOR if weaker else _CAPACITY_FACTOR
        cell = replace(
            cell, capacity_as=cell.capacity_as * scale, self_discharge_a=cell.self_discharge_a * scale
        )
    if "relaxation_resistance" in cell.assumed:
        likely_ohm = cell.relaxation_ohm, cell.resistance_ohm * 0.6
        cell = replace(cell, relaxation_ohm=factor * (max(likely_ohm) if weaker else min(likely_ohm)))
    if "resistance" in cell.assumed:
        cell = replace(cell, resistance_ohm=cell.resistance_ohm * factor)
    if "relaxation_time" in cell.assumed:
        cell = replace(cell, relaxation_s=cell.relaxation_s / factor)
    return cell


def _assumed_figures(cell: Cell) -> str:
    figures: Mapping[str, str] = {
        "capacity": f"{cell.capacity_as / 3.6:.0f} mAh",
        "resistance": show_ohm(cell.resistance_ohm),
        "relaxation_resistance": show_ohm(cell.relaxation_ohm),
        "relaxation_time": f"{cell.relaxation_s:.3g} s",
    }
    return ", ".join(f"{key} {value}" for key, value in figures.items() if key in cell.assumed)
