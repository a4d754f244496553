"""One cycle of a long run, where many more would take the pack, and how like another it is."""

import bisect
import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cellward_fw.engine import states

from ..targets import Change
from ..targets.host import RunningTimers, Snapshot
from .attachments import Load, Pulse
from .cell import CellState
from .circuit import Stored
from .modes import DONE, LoadMode
from .samples import RunItem, Sample, Skipped
from .stepper import Moment

RATE_CHANGE = 0.03  # from the cycle before a skip to the cycle after it
_CHARGE_ERROR_V = 100e-6  # an error in the charge that is too small to mind
_CAPACITOR_ERROR_V = 0.005  # a skip that moves one by less cannot throw it far
_CAPACITOR_SHARE = 0.05  # a capacitor that takes less of a cycle's charge than this only follows the cell


class Event(NamedTuple):
    """The part has changed state, a load's pattern has begun, or a load or the charger has started again."""

    moment: Moment
    engine: Snapshot
    outline: Hashable  # the part's state, what has just happened, and the phases of the loads and the charger
    items: list[RunItem]  # those since the event before
    before: "Event | None"
    number: int  # of items so far
    changes: int  # so far, with those that were skipped
    restarts: int  # of the loads and the charger, so far
    work: int  # so far
    is_pulse: bool  # nothing else happened

    @property
    def kind(self) -> Hashable:
        """A cycle that is skipped closely runs between two events of one kind."""
        return self.outline, self.engine.comparators


@dataclass(frozen=True)
class Cycle:
    start: Event
    end: Event
    timers: RunningTimers

    @property
    def length_us(self) -> int:
        return self.end.moment.time_us - self.start.moment.time_us

    @cached_property
    def items(self) -> tuple[RunItem, ...]:
        return items_between(self.start, self.end)

    @cached_property
    def doings(self) -> Counter[Hashable]:
        return _doings(self.items)

    @property
    def changes(self) -> int:
        return self.end.changes - self.start.changes

    @property
    def restarts(self) -> int:
        return self.end.restarts - self.start.restarts

    def capacitor_moves_v(self) -> list[float]:
        pairs = zip(self.start.moment.stored.capacitors_v, self.end.moment.stored.capacitors_v, strict=True)
        return [end_v - start_v for start_v, end_v in pairs]

    def charges(self) -> list[float]:
        """Give what it adds to each cell's charge."""
        pairs = zip(self.start.moment.stored.cells, self.end.moment.stored.cells, strict=True)
        return [end.charge - start.charge for start, end in pairs]


def moved_loads(start: Event, end: Event) -> list[tuple[Load, LoadMode, LoadMode]]:
    """Give each load that did more than wait between the two, with its mode at each."""
    before, now = start.moment.stretch, end.moment.stretch
    loads = zip(now.circuit.surroundings.loads.values(), before.modes.loads, now.modes.loads, strict=True)
    return [(load, first, last) for load, first, last in loads if first != last]


def in_step(start: Event, end: Event, duty_error: float) -> bool:
    """Tell whether copies of the time between would give each load its true share of pulses."""
    length_us = end.moment.time_us - start.moment.time_us
    return all(_keeps_its_duty(*each, length_us, duty_error) for each in moved_loads(start, end))


def _keeps_its_duty(load: Load, before: LoadMode, now: LoadMode, length_us: int, duty_error: float) -> bool:
    if not now.on or now.clock_us is None or before.clock_us is None:
        return True
    slip_us = abs(now.clock_us - before.clock_us - length_us)
    period_us = load.period_us
    if not period_us:
        return slip_us <= 1
    width_us = load.pattern.width_us if isinstance(load.pattern, Pulse) else period_us / 10
    briefer_us = min(width_us, period_us - width_us) or period_us
    return min(slip_us, period_us - slip_us) <= 1 + duty_error * length_us / period_us * briefer_us


def time_free_us(cycle: Cycle, until_us: int) -> float:
    """Give the time until something comes that the cycle does not hold."""
    start, end = cycle.start.moment, cycle.end.moment
    free_us = min(until_us, end.stretch.modes.still_until_us(start.stretch.modes)) - end.time_us
    return free_us if cycle.timers.left_us is None else min(free_us, cycle.timers.left_us)


def projected(cycle: Cycle, count: int) -> Stored:
    """Give where the pack is after `count` more cycles that each take the same current."""
    start, end, circuit = cycle.start.moment.stored, cycle.end.moment.stored, cycle.end.moment.stretch.circuit
    cells, filters_v, moved_as = [], list(end.filters_v), 0.0
    for place, (cell, before, now) in enumerate(zip(circuit.pack.cells, start.cells, end.cells, strict=True)):
        decays = cycle.length_us / 1e6 / cell.relaxation_s
        # Each cycle moves the relaxation by less than the one before, so they sum as a geometric series.
        cycles = math.exp(-decays) * math.expm1(-count * decays) / math.expm1(-decays)
        after = CellState(
            now.charge + count * (now.charge - before.charge),
            now.relaxation_v + cycles * (now.relaxation_v - before.relaxation_v),
        )
        cells.append(after)
        if place not in circuit.surroundings.removed:
            filters_v[place] += cell.source(after, 0.0)[0] - cell.source(now, 0.0)[0]
        if not cell.is_supply:
            moved_as = abs(now.charge - before.charge) * cell.capacity_as
    capacitors_v = []
    loads = [load for load in circuit.surroundings.loads.values() if load.capacitance_f]
    for load, now_v, moved_v in zip(loads, end.capacitors_v, cycle.capacitor_moves_v(), strict=True):
        if _settles_within(cycle, load):
            capacitors_v.append(now_v + sum(filters_v) - sum(end.filters_v))
        elif abs(moved_v) * load.capacitance_f > _CAPACITOR_SHARE * moved_as and not _is_refilled(
            cycle, load
        ):
            capacitors_v.append(now_v + count * moved_v)
        else:
            capacitors_v.append(now_v)
    return Stored(tuple(cells), tuple(filters_v), tuple(capacitors_v))


def _settles_within(cycle: Cycle, load: Load) -> bool:
    """Tell whether the cells hold this load's capacitor so firmly that it only follows them.

    What it moved in the cycle is then left over from the last skip, and would grow if it were projected.
    """
    circuit, holding_s = cycle.end.moment.stretch.circuit, cycle.end.moment.point.holding_s
    surroundings, both_gates = circuit.surroundings, states.CHARGE | states.DISCHARGE
    gates_stay_on = not cycle.changes and circuit.outputs & both_gates == both_gates
    if surroundings.removed or holding_s <= 0 or not (gates_stay_on or surroundings.bridge_ohm < math.inf):
        return False
    all_f = sum(each.capacitance_f for each in surroundings.loads.values())
    return load.esr_ohm * load.capacitance_f + all_f / holding_s < cycle.length_us / 1e6


def _is_refilled(cycle: Cycle, load: Load) -> bool:
    """Tell whether steady loads take this capacitor's whole charge many times over in a cycle.

    Then something must keep it filled, and where it stands at the cycle's end is only a matter of phase.
    """
    moment = cycle.end.moment
    loads, pack_v = moment.stretch.circuit.surroundings.loads.values(), moment.point.pack_v
    drawn_a = sum(each.steady.draws_a(pack_v) for each in loads if not each.brown_out)
    return load.capacitance_f * abs(pack_v) < _CAPACITOR_SHARE * drawn_a * cycle.length_us / 1e6


def cycles_within(cycle: Cycle, count: int, stride_v: float) -> int:
    """Give how many of `count` more cycles move no cell or capacitor further than this."""
    if count < 2 or _largest_move_v(cycle, count) <= stride_v:
        return count
    return bisect.bisect(range(1, count), stride_v, key=lambda fewer: _largest_move_v(cycle, fewer))


def _largest_move_v(cycle: Cycle, count: int) -> float:
    """Give the most that a skip would move a cell or a capacitor."""
    now, after = cycle.end.moment.stored, projected(cycle, count)
    moves_v = [abs(a - b) for a, b in zip(now.capacitors_v, after.capacitors_v, strict=True)]
    for cell, one, other in zip(
        cycle.end.moment.stretch.circuit.pack.cells, now.cells, after.cells, strict=True
    ):
        charge = abs(other.charge - one.charge)
        open_circuit_v = abs(cell.curve.at(other.charge)[0] - cell.curve.at(one.charge)[0])
        moves_v.append(max(charge, open_circuit_v) + abs(other.relaxation_v - one.relaxation_v))
    return max(moves_v)


def same_doings(cycle: Cycle, landed: Cycle, since_the_skip: Sequence[RunItem]) -> bool:
    same_timers = cycle.timers.rules == landed.timers.rules
    return same_timers and cycle.doings.keys() == landed.doings.keys() == _doings(since_the_skip[1:]).keys()


def overshot(cycle: Cycle, landed: Cycle, count: int) -> bool:
    """Tell whether the skip threw a capacitor past where it was settling, so that it now hurries back."""
    volts = zip(
        cycle.end.moment.stored.capacitors_v,
        projected(cycle, count).capacitors_v,
        cycle.capacitor_moves_v(),
        landed.capacitor_moves_v(),
        strict=True,
    )
    return any(
        min(abs(thrown_v - from_v), abs(count * before_v)) > _CAPACITOR_ERROR_V
        and before_v * after_v < -(before_v**2)
        for from_v, thrown_v, before_v, after_v in volts
    )


def rate_change(cycle: Cycle, landed: Cycle, count: int) -> float:
    """Give how much the rates of its events and of its charge have changed. Up to 1 is allowed."""
    scale = cycle.length_us / landed.length_us
    events, landed_events = cycle.doings.total(), landed.doings.total() * scale
    sizes = [abs(landed_events / events - 1) / RATE_CHANGE if events else 0.0]
    moment = landed.end.moment
    for cell, state, charge, landed_charge in zip(
        moment.stretch.circuit.pack.cells, moment.stored.cells, cycle.charges(), landed.charges(), strict=True
    ):
        negligible = _CHARGE_ERROR_V / cell.volts_per_charge(state.charge) / count
        sizes.append(abs(landed_charge * scale - charge) / max(RATE_CHANGE * abs(charge), negligible))
    return max(sizes)


def items_between(start: Event, end: Event) -> tuple[RunItem, ...]:
    lists = []
    while end is not start:
        lists.append(end.items)
        assert end.before
        end = end.before
    return tuple(item for items in reversed(lists) for item in items)


def _doings(items: Sequence[RunItem]) -> Counter[Hashable]:
    """Count each state that the part enters, and each stop and start of the loads and the charger."""
    counts: Counter[Hashable] = Counter()
    phases = [(item.browned_out, item.charger == DONE) for item in items if isinstance(item, Sample)]
    counts.update(
        phase for before, phase in zip([*phases[-1:], *phases], phases, strict=False) if phase != before
    )
    for item in items:
        if isinstance(item, Change):
            counts[item.state] += 1
        elif isinstance(item, Skipped):
            counts.update({doing: times * item.count for doing, times in _doings(item.period).items()})
    return counts
