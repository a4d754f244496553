"""The pack's circuit while gates and attachments stay as they are, and how it moves in time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cellward_fw.engine import states

from .attachments import LOAD_KNEE_V, Draw, Surroundings
from .capacitors import NO_BRANCH, Branch, capacitors_of
from .cell import Cell, CellState
from .fets import Fets
from .solver import highest_root_v, root_v
from .supply import SupplyFilter

_STEP_ERROR_V = 20e-6  # what one step in time may get wrong
_CAPACITOR_WEIGHT = 0.1  # a load's capacitor or an empty holder moves by volts, and keeps no error for long
_SHORTEST_STEP_S = 1e-9
_QUICK_TRIES = 4
_STRAIGHT_V = 0.001  # over so little, even a diode's curve is straight
_NUDGE_V, _NUDGE_A = 1e-6, 1e-8  # to find slopes; behind a filter's kilohms, a microampere is millivolts


@dataclass(frozen=True)
class Pack:
    cells: tuple[Cell, ...]  # the upper one first
    fets: Fets
    supply: SupplyFilter
    pull_up_ohm: float
    pull_down_ohm: float
    pull_down_a: float  # the most that the pull-down sinks
    awake_a: float  # the IC's own supply current
    asleep_a: float
    step_error_v: float = _STEP_ERROR_V

    def at_rest(self) -> "Stored":
        return Stored(
            tuple(CellState(cell.initial_charge, 0.0) for cell in self.cells),
            tuple(cell.curve.at(cell.initial_charge)[0] for cell in self.cells),
        )


class Stored(NamedTuple):
    """This is all that the circuit remembers."""

    cells: tuple[CellState, ...]
    filters_v: tuple[float, ...]
    capacitors_v: tuple[float, ...] = ()  # of the loads that have one, in their order


class Point(NamedTuple):
    cells_v: tuple[float, ...]
    pack_v: float  # between the terminals
    discharge_a: float
    holding_s: float  # the conductance that holds the terminals, apart from the loads' capacitors
    settling_s: float  # the time constant of those capacitors here; infinite without any

    @property
    def sense_v(self) -> float:
        return sum(self.cells_v) - self.pack_v


class _Source(NamedTuple):
    """A cell or an empty holder, and the IC's pin behind its filter, each fall in line with the current."""

    volts: float
    ohms: float
    pin_v: float
    pin_ohm: float


class StepTooLong(Exception):
    """It would have to be halved more often than was allowed."""


class Circuit:
    def __init__(
        self, pack: Pack, surroundings: Surroundings, outputs: int, draw: Draw, charger_a: float
    ) -> None:
        """`outputs` is the controller's output word; the loads' draw and the charger's limit follow it."""
        self.pack = pack
        self.surroundings = surroundings
        self.outputs = outputs
        self.draw = draw
        self._charger_a = charger_a
        self._capacitors = capacitors_of(list(surroundings.loads.values()))
        self._gates = bool(outputs & states.CHARGE), bool(outputs & states.DISCHARGE)
        self._across_s = 1 / surroundings.short_ohm
        self._ic_a = pack.awake_a
        if outputs & states.PULL_UP:  # which is on for just as long as the IC sleeps
            self._across_s += 1 / pack.pull_up_ohm
            self._ic_a = pack.asleep_a
        self._pull_down_s = 1 / pack.pull_down_ohm if outputs & states.PULL_DOWN else 0.0
        self._last_pack_v: float | None = None
        self.solutions = 0  # that the stepper has yet to count as its work

    def point(self, stored: Stored, near_v: float | None = None) -> Point:
        """`near_v` is a guess of the terminals. A converter has two answers, so no guess may pick one."""
        capacitors = self._capacitors
        if near_v is not None and not self.draw.power_w:
            self._last_pack_v = near_v
        sources = self._sources(stored.cells, stored.filters_v, 0.0)
        branch = capacitors.now(stored.capacitors_v) if capacitors else NO_BRANCH
        pack_v, current_a, excess_a = self._solve(sources, branch, self._last_pack_v, may_recover=True)
        holding_s, settling_s = 0.0, math.inf
        if capacitors:
            here_a = excess_a(pack_v, 0.0)
            per_volt = (excess_a(pack_v + _NUDGE_V, -_NUDGE_V * branch.conductance_s) - here_a) / _NUDGE_V
            holding_s = per_volt * _NUDGE_A / (excess_a(pack_v, _NUDGE_A) - here_a)
            settling_s = capacitors.settling_s(stored.capacitors_v, pack_v, holding_s)
        cells_v = tuple([source.volts - source.ohms * current_a for source in sources])
        return Point(cells_v, pack_v, current_a, holding_s, settling_s)

    def quickest_s(self, stored: Stored, point: Point) -> float:
        """Give the time constant of a move that comes before the one of `point.settling_s`, or infinity."""
        if not self._capacitors:
            return math.inf
        return self._capacitors.quickest_s(stored.capacitors_v, point.pack_v, point.holding_s)

    def after(
        self, stored: Stored, start: Point, step_s: float, halvings: float = math.inf
    ) -> tuple[Stored, Point]:
        """The steps are implicit, so that a capacitor's microseconds do not limit a cell's hours."""
        removed = self.surroundings.removed
        end = whole = self._step(stored, step_s, start)
        point = None
        if self._apart_v(stored, whole) <= self.pack.step_error_v:
            point = self.point(whole)
        if point is None or not self._is_linear(start, point):
            halves = self._step(self._step(stored, step_s / 2, start), step_s / 2, start)
            end = _extrapolated(whole, halves)
            if not self._is_close(stored, whole, halves, end) and step_s > _SHORTEST_STEP_S:
                if not halvings:
                    raise StepTooLong
                halfway = self.after(stored, start, step_s / 2, halvings - 1)
                return self.after(*halfway, step_s / 2, halvings - 1)
            point = self.point(end)
        # Beside a cell, the filter draws too little to matter, and only follows.
        follows_v, decays = self.pack.supply.follows_v, step_s / start.settling_s
        filters_v = [
            end.filters_v[place]
            if place in removed
            else follows_v(stored.filters_v[place], start.cells_v[place], end_v, step_s, decays)
            for place, end_v in enumerate(point.cells_v)
        ]
        if len(stored.capacitors_v) > 1:
            for place in set(range(len(filters_v))) - removed:
                cell_v = start.cells_v[place], point.cells_v[place]
                held_v, by_mean_v = stored.filters_v[place], whole.filters_v[place]
                filters_v[place] += self.pack.supply.missed_v(held_v, by_mean_v, *cell_v, step_s, decays)
        return Stored(end.cells, tuple(filters_v), end.capacitors_v), point

    def _is_close(self, start: Stored, whole: Stored, halves: Stored, end: Stored) -> bool:
        """Tell whether a step comes to much the same in one piece as in two."""
        error_v = self._apart_v(whole, halves)
        charger = self.surroundings.charger
        for place, (whole_v, halves_v) in enumerate(
            zip(whole.capacitors_v, halves.capacitors_v, strict=True)
        ):
            apart_v = abs(whole_v - halves_v)
            volts = start.capacitors_v[place], whole_v, halves_v, end.capacitors_v[place]
            # A charger lets go within a millivolt. A capacitor that overshot that would ring about it.
            if charger and min(volts) < charger.voltage_v < max(volts) and apart_v > _STEP_ERROR_V:
                return False
            error_v += apart_v * _CAPACITOR_WEIGHT
        return error_v <= self.pack.step_error_v

    def _is_linear(self, start: Point, end: Point) -> bool:
        """Tell whether the circuit bent so little that the capacitors' step was as good as exact."""
        if not self._capacitors:
            return True
        charger, limit_a = self.surroundings.charger, self._charger_a
        if charger and charger.corners_below(start.pack_v, limit_a) != charger.corners_below(
            end.pack_v, limit_a
        ):
            return False  # it has like slopes on both sides of its voltage
        bent_v = abs(end.holding_s - start.holding_s) * abs(end.pack_v - start.pack_v)
        return start.holding_s > 0 and bent_v < start.holding_s * self.pack.step_error_v / 2

    def _apart_v(self, one: Stored, other: Stored) -> float:
        """Give how far apart they are, in all but the loads' capacitors."""
        apart_v = 0.0
        for cell, first, second in zip(self.pack.cells, one.cells, other.cells, strict=True):
            apart_v += abs(first.relaxation_v - second.relaxation_v)
            apart_v += abs(first.charge - second.charge) * cell.volts_per_charge(second.charge)
        for place in self.surroundings.removed:
            apart_v += abs(one.filters_v[place] - other.filters_v[place]) * _CAPACITOR_WEIGHT
        return apart_v

    def _step(self, stored: Stored, step_s: float, start: Point) -> Stored:
        """This is backward Euler, but for the loads' capacitors."""
        removed = self.surroundings.removed
        drifted = [self._drifted(place, state, step_s) for place, state in enumerate(stored.cells)]
        sources = self._sources(drifted, stored.filters_v, step_s)
        capacitors_v: tuple[float, ...] = ()
        if self._capacitors:
            branch, moved = self._capacitors.step(stored.capacitors_v, step_s, start.holding_s)
            # The capacitors hold a collapsed converter down, however long the step is.
            pack_v, current_a, _ = self._solve(sources, branch, start.pack_v, start.pack_v >= LOAD_KNEE_V)
            capacitors_v = moved(pack_v)
            if removed:  # in a long step an empty holder follows the capacitors to their end, not their mean
                share = self.pack.supply.place_in_step(step_s)
                pairs = zip(stored.capacitors_v, capacitors_v, strict=True)
                branch = self._capacitors.now(tuple([was + (now - was) * share for was, now in pairs]))
                _, current_a, _ = self._solve(sources, branch, pack_v, may_recover=False)
        else:
            _, current_a, _ = self._solve(sources, NO_BRANCH, start.pack_v, may_recover=True)
        cells = [
            cell.after(drifted[place], step_s, 0.0 if place in removed else current_a)
            for place, cell in enumerate(self.pack.cells)
        ]
        filters_v = [source.pin_v - source.pin_ohm * current_a for source in sources]
        return Stored(tuple(cells), tuple(filters_v), capacitors_v)

    def _drifted(self, place: int, state: CellState, step_s: float) -> CellState:
        """Give where a cell or a bench supply goes in this time, whatever flows through the terminals."""
        if ramp := self.surroundings.ramps.get(place):
            return CellState(state.charge + ramp.volts_per_s * step_s, 0.0)
        ic_a = 0.0 if place in self.surroundings.removed else self._ic_a
        return self.pack.cells[place].drained(state, step_s, ic_a)

    def _sources(
        self, cells: Sequence[CellState], filters_v: Sequence[float], step_s: float
    ) -> list[_Source]:
        """Give what each will look like after `step_s` at any one current."""
        supply = self.pack.supply
        follows = supply.follows_share(step_s)
        sources = []
        for place, (cell, held_v) in enumerate(zip(self.pack.cells, filters_v, strict=True)):
            if place in self.surroundings.removed:
                volts, ohms = supply.source(held_v, step_s)
                share = supply.place_in_step(step_s)
                within_v = held_v + (volts - held_v) * share
                sources.append(_Source(within_v, ohms * share + supply.resistance_ohm, volts, ohms))
            else:
                volts, ohms = cell.source(cells[place], step_s)
                sources.append(_Source(volts, ohms, held_v + (volts - held_v) * follows, ohms * follows))
        return sources

    def _solve(
        self, sources: list[_Source], capacitors: Branch, guess_v: float | None, may_recover: bool
    ) -> tuple[float, float, Callable[[float, float], float]]:
        """Give the terminals' voltage, the cells' current, and the function that is zero there."""
        stack_v, stack_ohm, vdd_v, vdd_ohm = (
            sources[0] if len(sources) == 1 else map(sum, zip(*sources, strict=True))
        )
        capacitor_v, capacitor_s = capacitors
        load_a, through_fets_a = self.draw.draws_a, self.pack.fets.discharge_a
        charger, charger_a, across_s = self.surroundings.charger, self._charger_a, self._across_s
        charge_on, discharge_on = self._gates
        pull_down_s, pull_down_a = self._pull_down_s, self.pack.pull_down_a
        bridge_s, temp_c = 1 / self.surroundings.bridge_ohm, self.surroundings.temp_mc / 1000

        def leaving_a(pack_v: float) -> float:
            current_a = load_a(pack_v) + pack_v * across_s + (pack_v - capacitor_v) * capacitor_s
            return current_a + charger.draws_a(pack_v, charger_a) if charger else current_a

        def excess_a(pack_v: float, extra_a: float = 0.0) -> float:
            current_a = leaving_a(pack_v) + extra_a
            sense_v = stack_v - stack_ohm * current_a - pack_v
            current_a -= through_fets_a(sense_v, vdd_v - vdd_ohm * current_a, charge_on, discharge_on, temp_c)
            current_a -= sense_v * bridge_s
            return current_a - min(sense_v * pull_down_s, pull_down_a) if pull_down_s else current_a

        corner_v = charger.voltage_v if charger else math.inf
        start_v, straight_a = stack_v if guess_v is None else guess_v, _STRAIGHT_V / max(stack_ohm, 0.1)
        pack_v = root_v(excess_a, start_v, corner_v=corner_v, straight=straight_a)
        if self.draw.power_w and may_recover:
            # A converter can also sit collapsed. It runs at the highest voltage that the pack can hold.
            top_v = max(stack_v, capacitor_v, charger.voltage_v if charger else 0.0)
            is_low = pack_v < LOAD_KNEE_V or (guess_v is None and pack_v < top_v / 2)
            if is_low and _could_run(excess_a, self.draw.power_w, top_v):
                pack_v = highest_root_v(excess_a, top_v, LOAD_KNEE_V)
        self._last_pack_v = pack_v
        self.solutions += 1
        return pack_v, leaving_a(pack_v), excess_a


def _could_run(excess_a: Callable[[float], float], power_w: float, top_v: float) -> bool:
    """Tell quickly of most converters that cannot, which saves a search at each step.

    The current that is left for one falls as the voltage rises, so each shows how high it would have to be.
    """
    least_v = LOAD_KNEE_V
    for _ in range(_QUICK_TRIES):
        left_a = power_w / least_v - excess_a(least_v)
        if left_a * top_v < power_w:
            return False
        least_v = max(least_v, power_w / left_a)
    return True


def _extrapolated(rough: Stored, fine: Stored) -> Stored:
    """Richardson extrapolation cancels the first-order error."""
    return Stored(
        tuple(
            [
                CellState(2 * b.charge - a.charge, 2 * b.relaxation_v - a.relaxation_v)
                for a, b in zip(rough.cells, fine.cells, strict=True)
            ]
        ),
        tuple([2 * b - a for a, b in zip(rough.filters_v, fine.filters_v, strict=True)]),
        tuple([2 * b - a for a, b in zip(rough.capacitors_v, fine.capacitors_v, strict=True)]),
    )
