"""Calibrated thresholds behind a modelled ADC: the firmware's own kernel, on the host.

A level passes if it does not act at the near edge of its window, and acts in time at the far edge.
The windows are the datasheets' own. Where one gives no limit, 5 % from the typical figure stands in.
The comparators' counters, which are Thumb code on the Pico, are run in numpy.
"""

import itertools
import os
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellward.board_files.board import Board
from cellward.board_files.board_file import load_board
from cellward.board_files.build import make_settings
from cellward.board_files.limits import limits
from cellward.emulator.wiring import resting_pins
from cellward.live.calibration import Point, fit, suggested_v
from cellward.parts import Chip, Part, families, load_part, make_chip
from cellward.pins import ROOM_MC, Pins, signals
from cellward.targets import engine_table
from cellward.targets.counter import run_counter
from cellward_fw.engine import Engine, kernel, states
from cellward_fw.engine.tick_timing import RP2, SAMPLE_US
from cellward_fw.ports import channels
from cellward_fw.rp2 import guard_timing

from .real_adc import RealAdc
from .result import Result

AdcModel = Callable[[Board, np.random.Generator], RealAdc]

TRIALS = int(os.environ.get("CELLWARD_BOARDS", "3000"))
_METER_ERROR_V = 0.0005
_CALIBRATION_READINGS = 32
_PROMPT_US = 1000
_RELEASE_WATCH_US = 100_000  # noise gets this long to end a fault too early
_FRAMES = RP2.period_us // SAMPLE_US

# (figure, which way the input moves to act, the state that it acts from)
_LEVELS = (
    ("overcharge_detect", 1, 0),
    ("overcharge_release", -1, states.OVERCHARGE),
    ("overdischarge_detect", -1, 0),
    ("overdischarge_release", 1, states.OVERDISCHARGE),
    ("overcurrent_detect", 1, 0),
    ("overcurrent2_detect", 1, 0),
    ("charge_overcurrent_detect", -1, 0),
    ("charger_detect", -1, states.OVERDISCHARGE),
    ("power_down_detect", 1, states.OVERDISCHARGE),
)

_load_board = cache(load_board)


class _Trial:
    """A trial runs one board as one part."""

    def __init__(self, chip: Chip, seed: int, calibrated: bool, board: str, adc: AdcModel) -> None:
        self._chip = chip
        self._random = np.random.default_rng(seed)
        self._board = _load_board(board)
        self._adc = adc(self._board, self._random)
        calibration = {name: self._calibrate(name) for name in self._board.inputs} if calibrated else {}
        self._adc.drift()
        self._settings = make_settings(chip, self._board, calibration)
        self._rules = Engine(self._settings["part"], guarded=True).rules
        self._mv_of_code = {}
        for name in set(channels.used_inputs(self._settings)) & set(channels.NAMES):
            span_mv, base = channels.line(self._settings, name)
            self._mv_of_code[name] = (16 * np.arange(4096) * span_mv + base >> 16).astype(np.int16)

    def _calibrate(self, name: str) -> dict[str, Any]:
        points = []
        for about_v in suggested_v(self._board, name, self._chip.part.cells):
            true_v = about_v + self._random.uniform(-0.05, 0.05)  # nobody sets a supply exactly
            raw = np.mean(self._adc.readings(name, true_v, _CALIBRATION_READINGS))
            meter_v = true_v + self._random.uniform(-_METER_ERROR_V, _METER_ERROR_V)
            points.append(Point(meter_v, float(raw) * self._board.full_scale_v / 65536))
        return fit(self._board, name, points)

    def misses(self) -> Iterator[str]:
        for name, sign, fault in _LEVELS:
            if self._decides(name) and not self._level_holds(name, sign, fault):
                yield name
        for name, charge_on in (("short_detect", True), ("short_detect_charge_off", False)):
            if name in self._chip.values and not self._guard_holds(name, charge_on):
                yield name

    def _decides(self, name: str) -> bool:
        """A charger's level ends an overdischarge only where there is room below the release level."""
        values = self._chip.values
        no_room = values["overdischarge_release"] - values["overdischarge_detect"] < 90
        return name in values and not (name == "charger_detect" and no_room)

    def _edges_mv(self, name: str, sign: int) -> tuple[int, int]:
        """Returns the near and the far edge of the datasheet's window."""
        low_mv, _, high_mv = self._chip.part.window(name)
        return (low_mv, high_mv) if sign > 0 else (high_mv, low_mv)

    def _level_holds(self, name: str, sign: int, fault: int) -> bool:
        is_cell = name.startswith(("overcharge", "overdischarge"))
        delay = f"{name}_delay" if fault else name.replace("_detect", "_delay")
        low_us, _, high_us = (
            self._chip.part.window(delay) if delay in self._chip.values else (0, 0, _PROMPT_US)
        )
        pins, pin = self._setting(name, is_cell, fault)
        # Just short of the second level is past the first, from which some parts time both.
        clear_mv = 0 if name == "overcurrent2_detect" else self._chip.values[name] - sign * 60
        before = pins._replace(**{pin: clear_mv})
        limit_us = max(high_us, _RELEASE_WATCH_US) if fault else high_us
        near_us, far_us = (
            self._time_to_act_us(before, pins._replace(**{pin: edge_mv}), fault, limit_us)
            for edge_mv in self._edges_mv(name, sign)
        )
        return near_us is None and far_us is not None and low_us <= far_us <= high_us

    def _setting(self, name: str, is_cell: bool, fault: int) -> tuple[Pins, str]:
        """Returns inputs at which only this level decides, and the input that it watches."""
        values = self._chip.values
        pins = resting_pins(self._chip)
        if is_cell and pins.cell2_mv:
            # The other cell is anywhere that it has no say.
            pin, other = self._random.permutation(["cell1_mv", "cell2_mv"])
            low_mv, high_mv = values["overdischarge_release"] + 60, values["overcharge_release"] - 60
            return pins._replace(**{other: int(self._random.integers(low_mv, high_mv))}), pin
        if is_cell:
            return pins, "cell1_mv"
        if fault:
            above_mv = 45 if name == "charger_detect" else -100
            pins = pins._replace(cell1_mv=values["overdischarge_detect"] + above_mv)
        return pins, "sense_mv"

    def _time_to_act_us(self, before: Pins, after: Pins, fault: int, limit_us: int) -> int | None:
        """The step comes at a random phase between the first tick and the second."""
        table = kernel.make_table(self._rules, self._chip.part.cells, fault, 0, 0, sampled=True)
        step = _FRAMES + int(self._random.integers(_FRAMES))
        ticks = limit_us // RP2.period_us + 3
        samples = np.hstack((self._samples_mv(before, step), self._samples_mv(after, ticks * _FRAMES - step)))
        words, times = self._comparators_words(table, samples)
        # Noise stirs a counter at every tick, but matters only as an answer comes to change.
        answers, _, lows, highs = words
        turns = np.diff(answers, prepend=-1) | lows & answers | highs & ~answers
        matters = np.convolve(turns != 0, [1] * 7, "same").tolist() if ticks >= 7 else [1] * ticks
        due_us = 0
        for tick in range(1, ticks + 1):
            if not matters[tick - 1] and tick * RP2.period_us < due_us:
                continue
            left_us = {place: both[:, tick - 1].tolist() for place, both in times.items()}
            engine_table.set_sampled(table, words[:, tick - 1].tolist(), left_us)
            kernel.step(table, tick * RP2.period_us, 0, 0, 0, ROOM_MC, 0)
            due_us = tick * RP2.period_us + (kernel.due_us(table) or limit_us)
            if states.name(kernel.state(table)) != states.name(fault):
                acts_us = tick * RP2.period_us + RP2.work_us
                if fault:
                    acts_us += RP2.period_us  # a gate turns on a tick later
                return acts_us - step * SAMPLE_US
        return None

    def _samples_mv(self, pins: Pins, count: int) -> NDArray[np.int16]:
        inputs_mv = pins.cell1_mv + pins.cell2_mv, pins.cell2_mv, pins.sense_mv
        rows = np.zeros((len(inputs_mv), count), np.int16)
        for row, name, input_mv in zip(rows, channels.NAMES, inputs_mv, strict=True):
            if name in self._mv_of_code:
                self._mv_of_code[name].take(
                    self._adc.codes(name, input_mv / 1000, count), out=row, mode="clip"
                )
        return rows

    def _comparators_words(
        self, table: engine_table.Table, samples: NDArray[np.int16]
    ) -> tuple[NDArray[np.int64], dict[int, NDArray[np.int64]]]:
        """Returns the arguments of `engine_table.set_sampled`, with a column for each tick."""
        vdd, vc, sense = samples
        values = signals(self._chip.part.cells, vdd - vc, vc, sense, np.full_like(vdd, ROOM_MC))
        top, ticks = RP2.samples(self._chip.values["response_time"]), len(vdd) // _FRAMES
        words = np.zeros((4, ticks), int)  # answers, moving, lows and highs
        tick_samples = _FRAMES * np.arange(1, ticks + 1)
        times = {}
        for place, bit in engine_table.comparators(table):
            signal, level = engine_table.level(table, place)
            past = values[signal] >= level
            if past.all() or not past.any():
                words[0] |= bit if past[0] else 0
                continue
            count = run_counter(top if past[:_FRAMES].mean() > 0.5 else 0, np.where(past, 1, -1), top)
            at_ticks = count[_FRAMES::_FRAMES]
            moving = (at_ticks != 0) & (at_ticks != top)
            last_left = []  # for each end: the last sample, at each tick, that took the counter from it
            for side, end in enumerate((0, top)):
                at_end = count == end
                left = np.append(0, np.flatnonzero(at_end[:-1] > at_end[1:]) + 1)
                last_left.append(left[np.searchsorted(left, tick_samples, "right") - 1])
                words[2 + side] |= np.where(last_left[side] > tick_samples - _FRAMES, bit, 0)
            times[place] = np.array(last_left) * SAMPLE_US
            ended_high = np.where(moving, last_left[1] > last_left[0], at_ticks == top)
            words[0] |= np.where(ended_high, bit, 0)
            words[1] |= np.where(moving, bit, 0)
        return words, times

    def _guard_holds(self, name: str, charge_on: bool) -> bool:
        """The PIO guard judges single samples, of which it needs a run."""
        start_code, trip_code = guard_timing.first_codes(self._settings, charge_on)
        _, typ_us, high_us = self._chip.part.window("short_delay")
        needed = guard_timing.samples(typ_us)
        cuts = []
        for edge_mv in self._edges_mv(name, 1):
            codes = self._adc.codes("sense", edge_mv / 1000, high_us // SAMPLE_US) >> 1
            runs = itertools.accumulate(
                (codes >= start_code).tolist(), lambda run, over: run + 1 if over else 0
            )
            cuts.append(
                any(run >= needed and code >= trip_code for run, code in zip(runs, codes, strict=True))
            )
        return cuts == [False, True]


def _parts_for(seed: int) -> Iterator[Part]:
    """Yields a one-cell part and a two-cell part. The seeds take the families in turn."""
    for cells in (1, 2):
        fitting = [variants for variants in families().values() if variants[0].cells == cells]
        variants = fitting[seed % len(fitting)]
        yield variants[seed // len(fitting) % len(variants)]


def trial_misses(
    seed: int, calibrated: bool = True, board: str = "pico", adc: AdcModel = RealAdc
) -> list[str]:
    """Tries one board as each of its two parts, and returns "PART level" for each level that it misses."""
    return [
        f"{part.name} {name}"
        for part in _parts_for(seed)
        for name in _Trial(make_chip(part), seed, calibrated, board, adc).misses()
    ]


@cache
def warned_of(part: str, board: str) -> list[str]:
    """Returns "PART level" for each level that `cellward check` warns of."""
    found = limits(make_chip(load_part(part)), _load_board(board))
    return [f"{part} {limit.name}" for limit in found if limit.warning]


def by_family(misses_by_seed: list[list[str]], board: str) -> Iterator[Result]:
    """Yields each family's level that a board missed or `check` warns of, and so compares the two."""
    boards: Counter[str] = Counter()
    missed: Counter[tuple[str, str]] = Counter()
    warned: Counter[tuple[str, str]] = Counter()
    for seed, misses in enumerate(misses_by_seed):
        for part in _parts_for(seed):
            boards[part.family] += 1
            for counter, found in ((missed, misses), (warned, warned_of(part.name, board))):
                counter.update(
                    (part.family, level) for name, level in map(str.split, found) if name == part.name
                )
    for family, level in sorted(missed | warned):
        yield Result(
            f"Boards as {family} that miss {level}",
            f"{missed[family, level]} of {boards[family]}; check warns on {warned[family, level]}",
            "",
            None,
        )


def measure() -> Iterator[Result]:
    with ProcessPoolExecutor() as pool:
        misses = list(pool.map(trial_misses, range(TRIALS), chunksize=20))
    held = misses.count([])
    yield Result(
        "Calibrated boards with every level and delay in its window",
        f"{held} of {TRIALS}",
        "all",
        held == TRIALS,
    )
    yield from by_family(misses, "pico")
    uncalibrated = sum(not trial_misses(seed, calibrated=False) for seed in range(50))
    yield Result("Boards that hold every window without calibration", f"{uncalibrated} of 50", "", None)
