"""The pack in time, under gates that stay as they are. No moment changes, so any step can be retaken."""

import bisect
import dataclasses
import math
from typing import NamedTuple

from cellward_fw.engine import kernel, rules

from ..parts import Chip
from ..pins import Pins, signals
from .attachments import Draw, Surroundings
from .circuit import Circuit, Pack, Point, StepTooLong, Stored
from .modes import DONE, Modes
from .samples import Sample, pins_of

_CELL_STRIDE_V = 0.003
# A pulse, a gap, a profile's row or a restart is one of many. For this long, it takes longer strides.
# So does a pack with an empty holder, which swings by volts.
_BRIEF_US = 20_000
_BRIEF_STRIDES = 8
_SETTLED = 4  # time constants
_MOST_HALVINGS = 4  # a step that needs more is likely to be too long a stride as well
_ROUGH_ERROR_V = 0.001
_ROUGH_STRIDES = 8  # times as long again


class Moment(NamedTuple):
    sample: Sample
    pins: Pins
    zone: tuple[int, ...]  # between which of the engine's levels each signal lies
    stored: Stored
    point: Point
    stretch: "Stretch"
    step_us: int  # how long a step to try next

    @property
    def time_us(self) -> int:
        return self.sample.time_us


class Stretch(NamedTuple):
    """This holds from one edge to the next."""

    circuit: Circuit
    modes: Modes
    end_us: float  # when time alone brings the next edge
    brief_until_us: int
    starts_period: bool  # it begins a load's pattern, or the load or the charger starts again
    browned_out: tuple[str, ...]  # the names of the loads that are off
    peak_us: float  # when a small capacitor has settled beside a large one; a step ends there, to show it


class Stepper:
    def __init__(self, pack: Pack, chip: Chip) -> None:
        self.pack = pack
        self.rough = False
        self._stride_scale = 1
        self.work = 0  # how many times the circuit has been solved
        self._filter_us = pack.supply.time_s * 1e6
        self._last_crossings_us: dict[object, int] = {}
        self._last_edges_v: dict[object, float] = {}  # an edge that comes again is solved from there
        self._levels: dict[int, list[int]] = {}
        for signal, level in kernel.comparators(rules.build(chip.for_engine())):
            self._levels.setdefault(signal, []).append(level)

    def roughen(self) -> None:
        """Take long strides from now on, and allow each more error."""
        self.rough = True
        self.pack = dataclasses.replace(self.pack, step_error_v=_ROUGH_ERROR_V)
        self._stride_scale = _ROUGH_STRIDES

    def edge(
        self,
        time_us: int,
        stored: Stored,
        modes: Modes,
        surroundings: Surroundings,
        outputs: int,
        restarted: bool = False,
        brief: bool = False,
    ) -> list[Moment]:
        """Give the pack as something switches, and after each answer of a load or the charger."""
        moments = []
        while True:
            loads, total = [], Draw()
            for mode, load in zip(modes.loads, surroundings.loads.values(), strict=True):
                mode, draw = mode.draw(load, time_us)
                loads.append(mode)
                total = total.beside(draw)
            modes = Modes(tuple(loads), modes.charger)
            circuit = Circuit(
                self.pack, surroundings, outputs, total, modes.charger.limit_a(surroundings.charger)
            )
            key = outputs, total, modes.charger.phase
            point = circuit.point(stored, self._last_edges_v.get(key))
            self._last_edges_v[key] = point.pack_v
            peak_us = time_us + max(_SETTLED * circuit.quickest_s(stored, point) * 1e6, 1)
            stretch = _stretch(circuit, modes, time_us, restarted, brief, peak_us)
            first_us = max(1, int(min(point.settling_s * 1e6 / 8 * self._stride_scale, _BRIEF_US)))
            moments.append(self._moment(time_us, stored, point, stretch, first_us))
            following = _following(moments[-1])
            if following == modes:
                return moments
            restarted |= any(
                after.on > before.on for after, before in zip(following.loads, loads, strict=True)
            )
            restarted |= modes.charger.phase == DONE != following.charger.phase
            modes = following

    def again(self, moment: Moment, outputs: int, brief: bool = False) -> list[Moment]:
        """Give the edge that `moment` has come to, by time, by a level, or by `outputs`."""
        circuit, modes = moment.stretch[:2]
        if (
            moment.time_us < moment.stretch.end_us
            and outputs == circuit.outputs
            and _following(moment) == modes
        ):
            return []
        return self.edge(moment.time_us, moment.stored, modes, circuit.surroundings, outputs, brief=brief)

    def step(self, start: Moment, until_us: int) -> Moment:
        """Take one step, which ends early at an edge, or in the microsecond that crosses a level."""
        is_brief = start.time_us < start.stretch.brief_until_us or start.stretch.circuit.surroundings.removed
        strides = self._stride_scale * (_BRIEF_STRIDES if is_brief else 1)
        step_us = int(min(start.step_us, until_us - start.time_us, start.stretch.end_us - start.time_us))
        if start.time_us + 1 <= start.stretch.peak_us:
            step_us = int(min(step_us, start.stretch.peak_us - start.time_us))
        lags_v = [abs(a - b) for a, b in zip(start.sample.cells_v, start.sample.filtered_v, strict=True)]
        if max(lags_v) > _CELL_STRIDE_V:
            step_us = min(step_us, math.ceil(self._filter_us * min(strides, _BRIEF_STRIDES) / 4))
        wanted_us = step_us
        while True:
            try:
                end = self.ahead(start, step_us, _MOST_HALVINGS if step_us > 1 else math.inf)
                size = stride(start.sample, end.sample) / strides
            except StepTooLong:
                size = math.inf
            if size <= 1 or step_us <= 1:
                break
            step_us = max(1, int(step_us * max(0.8 / size, 0.1)))
        next_us = math.ceil(step_us * 0.8 / max(size, 0.2))
        if step_us == wanted_us < start.step_us:  # a step that was cut short says nothing against a longer
            next_us = max(next_us, start.step_us)

        if _crossed(start, end):
            end = self._crossing(start, end)
        return Moment(*end[:-1], next_us)

    def _crossing(self, start: Moment, end: Moment) -> Moment:
        """Bisect. A pulse crosses about when the last one did, so it first looks outwards from there."""
        key = start.zone, end.zone
        inside_us, reach_us = 0, 1
        try_us = self._last_crossings_us.get(key, 0)
        while (outside_us := end.time_us - start.time_us) - inside_us > 1:
            if not inside_us < try_us < outside_us:
                try_us, reach_us = (inside_us + outside_us) // 2, outside_us
            middle = self.ahead(start, try_us)
            if _crossed(start, middle):
                end, try_us = middle, try_us - reach_us
            else:
                inside_us, try_us = try_us, try_us + reach_us
            reach_us *= 4
        self._last_crossings_us[key] = outside_us
        return end

    def ahead(self, start: Moment, by_us: int, halvings: float = math.inf) -> Moment:
        stored, point = start.stretch.circuit.after(start.stored, start.point, by_us / 1e6, halvings)
        return self._moment(start.time_us + by_us, stored, point, start.stretch, start.step_us)

    def _moment(self, time_us: int, stored: Stored, point: Point, stretch: Stretch, step_us: int) -> Moment:
        self.work += stretch.circuit.solutions
        stretch.circuit.solutions = 0
        sample = Sample(
            time_us,
            point.cells_v,
            point.sense_v,
            point.pack_v,
            -point.discharge_a,
            stretch.circuit.surroundings.temp_mc / 1000,
            stored.filters_v if self._filter_us else point.cells_v,
            not stretch.browned_out,
            stretch.modes.charger.phase,
            tuple([cell.charge for cell in stored.cells]),
            stretch.browned_out,
        )
        pins = pins_of(sample)
        values = signals(len(point.cells_v), *pins)
        zone = tuple([bisect.bisect(levels, values[signal]) for signal, levels in self._levels.items()])
        return Moment(sample, pins, zone, stored, point, stretch, step_us)


def _stretch(
    circuit: Circuit, modes: Modes, time_us: int, restarted: bool, brief: bool, peak_us: float
) -> Stretch:
    end_us = min([mode.until_us or math.inf for mode in modes.each()])
    starts_period = restarted
    for load in modes.loads:
        if load.clock_us is not None:
            brief |= not load.on or end_us - time_us < _BRIEF_US
            starts_period |= load.on and load.clock_us == time_us
    brief |= restarted and not any(load.clock_us is not None for load in modes.loads)
    browned_out = [
        name for name, load in zip(circuit.surroundings.loads, modes.loads, strict=True) if not load.on
    ]
    brief_until_us = time_us + _BRIEF_US if brief else time_us
    return Stretch(circuit, modes, end_us, brief_until_us, starts_period, tuple(browned_out), peak_us)


def _following(moment: Moment) -> Modes:
    return _answer(moment.stretch, moment.time_us, moment.point.pack_v)


def _answer(stretch: Stretch, now_us: int, pack_v: float) -> Modes:
    """The charger answers first, so that a load is not browned out by a current that is about to rise."""
    surroundings, (loads, charger) = stretch.circuit.surroundings, stretch.modes
    next_charger = charger.after(surroundings.charger, now_us, pack_v)
    if next_charger != charger:
        return Modes(loads, next_charger)
    pairs = zip(loads, surroundings.loads.values(), strict=True)
    return Modes(tuple([mode.after(load, now_us, pack_v) for mode, load in pairs]), charger)


def _crossed(start: Moment, end: Moment) -> bool:
    # The clocks stand still here: what they bring about comes at the stretch's end, and needs no search.
    return (
        end.zone != start.zone
        or _answer(start.stretch, start.time_us, end.point.pack_v) != start.stretch.modes
    )


def stride(start: Sample, end: Sample) -> float:
    """Give how far a step went. At 1, a plot looks smooth and no level is crossed and recrossed unseen."""
    cells_v = max([abs(after - before) for before, after in zip(start.cells_v, end.cells_v, strict=True)])
    return max(
        cells_v / _CELL_STRIDE_V,
        abs(end.sense_v - start.sense_v) / (0.001 + 0.01 * abs(start.sense_v)),
        abs(end.current_a - start.current_a) / (0.002 + 0.03 * abs(start.current_a)),
    )
