"""The emulated Pico's figures for a part of each family, beside the obvious design."""

import functools
import math
import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from cellward.board_files.board_file import load_board
from cellward.board_files.build import file_system
from cellward.emulator.image import find_image
from cellward.emulator.wiring import BOOT_TIMEOUT_US, WiredPico, resting_pins
from cellward.parts import Part, families, load_part, make_chip
from cellward_fw.engine import kernel, rules
from cellward_fw.engine.tick_timing import RP2

from . import timing
from .probed_pico import BOTH_ON, MARKER_GPIO, Rig, Waveform, on_a_copy
from .result import Result

_SHORTS = 20
_PULSES = 40
_SHORT_SLACK_US = 10

# A soft 5 kHz timer and three ADC reads, with no delay at all: as quick as that design can be.
_BASELINE = """
import machine, sys
mark = machine.Pin({marker}, machine.Pin.OUT, value=0).toggle
charge, discharge = (machine.Pin(n, machine.Pin.OUT, value=1) for n in {gates})
vdd, vc, sense = (machine.ADC(machine.Pin(n)) for n in {inputs})
def tick(_):
    charge(max(vdd.read_u16(), vc.read_u16()) < 65000)
    discharge(sense.read_u16() < {level})
timer = machine.Timer(freq=5000, callback=tick)
exec(eval(sys.stdin.readline()[2:]))
while True:
    sys.stdout.write(sys.stdin.read(64))
"""


class Shorts(NamedTuple):
    delays_us: dict[str, list[float]]  # under each load
    pulse_trips: int


class _Figures(NamedTuple):
    boot_us: float
    shorts: Shorts
    delays_us: list[tuple[str, float]]
    quiet_us: list[float]
    busy_us: tuple[float, float]
    chatter_us: tuple[float, float]
    period_us: float
    heap: tuple[int, int, int]


def _shorts_us(rig: Rig, is_cellward: bool) -> dict[str, list[float]]:
    def under(load: str) -> list[float]:
        timing.start_load(rig, load, is_cellward)
        return timing.short_delays_us(rig, _SHORTS)

    return {load: on_a_copy(functools.partial(under, load)) for load in timing.LOADS}


def shorts(rig: Rig) -> Shorts:
    return Shorts(_shorts_us(rig, True), timing.pulses_that_trip(rig, _PULSES))


def _under_usb_load(rig: Rig, waveform: Waveform) -> tuple[float, float]:
    """A busy main loop empties the cache of names that the tick looks up."""
    timing.start_load(rig, "USB traffic")
    return timing.longest_tick_us(rig, waveform)


def _measure_part(image: Path, name: str) -> _Figures:
    chip = make_chip(load_part(name))
    rig = Rig(image, chip).boot()

    # A second of overcharge takes over a minute to emulate, and every part has the same timers.
    longest_us = math.inf if chip.part.family == "FM2117" else 500_000

    def delays_us() -> list[tuple[str, float]]:
        timing.start_load(rig, "USB traffic")
        return list(timing.other_delays_us(rig, repeats=5, longest_us=longest_us))

    return _Figures(
        boot_us=rig.edges[0][0],
        shorts=shorts(rig),
        delays_us=on_a_copy(delays_us),
        quiet_us=timing.quiet_ticks_us(rig),
        busy_us=on_a_copy(functools.partial(_under_usb_load, rig, timing.leaps(rig, 30))),
        chatter_us=on_a_copy(functools.partial(_under_usb_load, rig, timing.chatter())),
        period_us=(rig.beats_us[-1] - rig.beats_us[0]) / (len(rig.beats_us) - 1),
        heap=on_a_copy(lambda: timing.heap_use(rig)),
    )


def baseline_us(image: Path) -> dict[str, list[float]]:
    board = load_board("pico")
    main = _BASELINE.format(
        marker=MARKER_GPIO,
        gates=(board.outputs["charge"], board.outputs["discharge"]),
        inputs=tuple(board.inputs[name].pin for name in ("vdd", "vc", "sense")),
        level=round(board.inputs["sense"].adc_v(1.0) / board.full_scale_v * 65536),
    )
    return _shorts_us(Rig(image, make_chip(load_part("HM5452")), main).boot(), False)


def _boot_on_the_pcb_us(image: Path, name: str) -> float:
    """The wiring checks are more to load, so this is the slowest start."""
    chip, board = make_chip(load_part(name)), load_board("pcb_pico")
    pico = WiredPico(image, file_system(chip, board), board, chip.part.cells)
    pico.apply(resting_pins(chip))
    pico.run_until(lambda: pico.outputs & BOTH_ON, BOOT_TIMEOUT_US)
    return pico.now_us


def _span(values: list[float], unit: str = "µs") -> str:
    return f"{min(values):,.1f} to {max(values):,.1f} {unit}"


def _load_on_the_tick(part: Part) -> tuple[int, int]:
    built = rules.build(make_chip(part).for_engine(), guarded=True)
    return len(kernel.comparators(built, sampled=True)), len(built)


def largest_parts() -> list[str]:
    """Names the variant of each family that gives the tick the most to do."""
    return [max(variants, key=_load_on_the_tick).name for variants in families().values()]


def measure() -> Iterator[Result]:
    image, names = find_image(None), largest_parts()
    with ProcessPoolExecutor() as pool:
        baseline = pool.submit(baseline_us, image)
        measured = pool.map(functools.partial(_measure_part, image), names)
        figures = dict(zip(names, measured, strict=True))
    for load, delays_us in baseline.result().items():
        yield Result(f"Baseline (Timer, read_u16, no delay): short, {load}", _span(delays_us), "", None)
    yield from short_results({name: member.shorts for name, member in figures.items()})
    yield from _delay_results(figures)
    yield from _tick_results(list(figures.values()))
    slowest = max(figures, key=lambda name: figures[name].boot_us)
    yield boot_result(_boot_on_the_pcb_us(image, slowest), "The same on the test PCB")


def short_results(figures: dict[str, Shorts]) -> Iterator[Result]:
    for name, member in figures.items():
        part = load_part(name)
        family, (low_us, typ_us, high_us) = part.family, part.window("short_delay")
        if typ_us >= 2 * _SHORT_SLACK_US:
            low_us, high_us = typ_us - _SHORT_SLACK_US, typ_us + _SHORT_SLACK_US
            target = f"{low_us} to {high_us} µs"
        else:
            target = f"{low_us} to {high_us} µs (datasheet: typical is under two samples)"
        loads = [load for load in timing.LOADS if load != "flash writes"]
        delays_us = [delay_us for load in loads for delay_us in member.delays_us[load]]
        met = low_us <= min(delays_us) and max(delays_us) <= high_us
        yield Result(f"{family}: short; idle, GC and USB", _span(delays_us), target, met)
        delays_us = member.delays_us["flash writes"]
        yield Result(
            f"{family}: short; flash writes",
            _span(delays_us),
            f"at most {high_us} µs",
            max(delays_us) <= high_us,
        )
    trips = sum(member.pulse_trips for member in figures.values())
    yield Result(
        "Pulses of 60 % of the delay that trip", f"{trips} of {_PULSES * len(figures)}", "none", not trips
    )


def _delay_results(figures: dict[str, _Figures]) -> Iterator[Result]:
    errors_us, prompt_us = [], []
    met = True
    for name, member in figures.items():
        values = make_chip(load_part(name)).values
        for figure, measured_us in member.delays_us:
            if figure in values:
                errors_us.append(measured_us - values[figure])
                met &= abs(errors_us[-1]) <= max(400, 0.02 * values[figure])
            else:
                prompt_us.append(measured_us)
    yield Result(
        f"Every other delay, less typical ({len(errors_us)}, with USB busy)",
        _span(errors_us),
        "±2 % or ±400 µs",
        met,
    )
    yield Result(
        "Releases with no stated delay", _span(prompt_us), "at most 1,000 µs", max(prompt_us) <= 1000
    )


def _tick_results(members: list[_Figures]) -> Iterator[Result]:
    period_us = max(member.period_us for member in members)
    yield Result("Tick period", f"{period_us:.1f} µs", "at most 250 µs", period_us <= 250)
    yield share_result("Quiet tick", max(statistics.mean(member.quiet_us) for member in members), 0.35)
    yield share_result(
        "Longest tick, as emulated", max(max(m.busy_us[0], m.chatter_us[0]) for m in members), 0.70
    )
    yield share_result(
        "Longest tick with a cold cache: inputs that leap", max(m.busy_us[1] for m in members), 0.85
    )
    yield share_result(
        "The same: PWM on every input, across every level", max(m.chatter_us[1] for m in members), 0.85
    )
    used, ticks, events = map(sum, zip(*(member.heap for member in members), strict=True))
    measured = f"{used} bytes in {ticks:,} ticks and {events} events"
    yield Result("Heap allocated under heap_lock", measured, "0 bytes", used == 0 < events)
    yield boot_result(max(member.boot_us for member in members))


def share_result(name: str, length_us: float, most_share: float | None) -> Result:
    share = length_us / RP2.period_us
    measured = f"{length_us:.0f} µs, {share:.0%} of the period"
    if most_share is None:
        return Result(name, measured, "", None)
    return Result(name, measured, f"at most {most_share:.0%}", share <= most_share)


def boot_result(boot_us: float, name: str = "Power-up to gates on") -> Result:
    return Result(name, f"{boot_us / 1000:.0f} ms", "under 1,000 ms", boot_us < 1_000_000)
