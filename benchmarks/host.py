"""The host's figures, taken from the real `cellward replay` in a process of its own."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellward.errors import CellwardError
from cellward.traces.block import Floats

from .result import Result

_SPEED_ROWS = 1_000_000
_MEMORY_ROWS = 10_000_000
_MAX_MB = 200
_MAX_DAY_S = 1
_RUNS = 3  # the least of these counts, since other work only ever adds time
_BATCH_ROWS = 100_000
_PINS = "time_s,cell1_v,sense_v"

_BARE_READ = """
import csv, sys
with open(sys.argv[1], newline="") as file:
    rows = csv.reader(file)
    next(rows)
    for row in rows:
        values = [float(cell) for cell in row]
"""
# A child's peak memory starts at its parent's, so a small process stands between.
_METER = """
import resource, subprocess, sys, time
start_s = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, time.perf_counter() - start_s, used.ru_maxrss)
sys.exit(status)
"""

_LOG = "Time (s),Voltage (V),Current (A)"

Shape = Callable[[Floats], tuple[Floats, ...]]  # from time to the other columns, before noise


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float


def _cycling(time_s: Floats) -> tuple[Floats, Floats]:
    """The cell goes through overcharge and overdischarge every 100 s, with an overcurrent every 10 s."""
    return 3.4 + np.sin(time_s * 2 * np.pi / 100), np.where(time_s % 10 < 0.05, 0.3, 0.02)


def _hovering(time_s: Floats) -> tuple[Floats, Floats]:
    """The cell sits on HM5452's overcharge level, so that every other row crosses it."""
    return np.full_like(time_s, 4.3), np.zeros_like(time_s)


def _logged(time_s: Floats) -> tuple[Floats, Floats]:
    """The same cycle has its current, whose noise hides at times what is attached."""
    return _cycling(time_s)[0], 2 * np.cos(time_s * 2 * np.pi / 100)


def _pulsed(time_s: Floats) -> tuple[Floats, Floats]:
    load_a = np.where(time_s % 10 < 5, 2.0, 0.5)
    return 3.9 - 0.1 * load_a, -load_a


def _reversed_sign(time_s: Floats) -> tuple[Floats, Floats]:
    """Neither sign trips, so both are played to the end."""
    cell_v, current_a = _pulsed(time_s)
    return cell_v, -current_a


def _three_choices(time_s: Floats) -> tuple[Floats, ...]:
    """Two other voltages and a shunt stand beside the cell and its current. None trips."""
    cell_v, current_a = _pulsed(time_s)
    return cell_v, current_a, cell_v - 0.1, cell_v + 0.1, -0.005 * current_a


def _pwm(time_s: Floats) -> tuple[Floats, Floats]:
    """A motor's load is past HM5452's overcurrent level in each pulse. Its duty sweeps from 4 to 96 %."""
    duty = 0.5 - 0.46 * np.cos(time_s * 2 * np.pi)
    return _loaded(np.round(time_s * 1e6) % 50 < 50 * duty)


def _square(time_s: Floats) -> tuple[Floats, Floats]:
    return _loaded(np.round(time_s * 1e6) % 50 < 25)


def _loaded(on: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    return np.where(on, 3.4, 3.7), np.where(on, 0.3, 0.0)


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace.csv")
        for name, header, shape, step_s, most in (
            ("noisy rows", _PINS, _cycling, 1e-3, 2),
            ("rows of noise on a threshold", _PINS, _hovering, 1e-3, 5),
            ("rows of a current log", _LOG, _logged, 1e-3, 5),
            ("rows of a current log with no trip", _LOG, _pulsed, 1e-3, 2),
            ("rows whose sign is in doubt", _LOG, _reversed_sign, 1e-3, 4),
            (
                "rows with three choices to test",
                f"{_LOG},Min (V),Max (V),Vsense (V)",
                _three_choices,
                1e-3,
                4,
            ),
            ("rows of 20 kHz PWM, 2 µs apart", _PINS, _pwm, 2e-6, 5),
            ("rows of 20 kHz PWM, each an edge", _PINS, _square, 25e-6, 5),
        ):
            write_trace(path, header, shape, _SPEED_ROWS, step_s)
            runs = [
                (command_cost("-c", _BARE_READ, str(path)).cpu_s, replay_cost(path).cpu_s)
                for _ in range(_RUNS)
            ]
            bare_s, replay_s = map(min, zip(*runs, strict=True))
            yield Result(
                f"Replay of {_SPEED_ROWS:,} {name}",
                f"{replay_s / bare_s:.1f} times ({replay_s:.2f} s of CPU against {bare_s:.2f} s)",
                f"at most {most} times a bare csv read",
                replay_s <= most * bare_s,
            )

        write_trace(path, _PINS, _cycling, _MEMORY_ROWS)
        peak_mb = replay_cost(path).peak_mb
        yield Result(
            f"Memory at {_MEMORY_ROWS:,} rows", f"{peak_mb:.0f} MB", f"under {_MAX_MB} MB", peak_mb < _MAX_MB
        )

        write_trace(path, _PINS, _cycling, 100, step_s=24 * 3600 / 99)
        day = min((replay_cost(path) for _ in range(_RUNS)), key=lambda cost: cost.cpu_s)
        yield Result(
            "A 24-hour trace of 100 rows",
            f"{day.cpu_s:.2f} s of CPU ({day.wall_s:.2f} s by the clock)",
            f"under {_MAX_DAY_S} s",
            day.cpu_s < _MAX_DAY_S,
        )


def write_trace(path: Path, header: str, shape: Shape, rows: int, step_s: float = 0.001) -> None:
    noise = np.random.default_rng(0)
    with path.open("w", encoding="utf-8") as file:
        print(header, file=file)
        for first in range(0, rows, _BATCH_ROWS):
            time_s: Floats = np.arange(first, min(first + _BATCH_ROWS, rows), dtype=np.float64) * step_s
            noisy = [(column + noise.normal(0, 0.005, len(time_s))).tolist() for column in shape(time_s)]
            file.writelines(map(("{:.6f}" + ",{:.4f}" * len(noisy) + "\n").format, time_s.tolist(), *noisy))


def replay_cost(path: Path, *options: str) -> Cost:
    return command_cost("-m", "cellward", "replay", str(path), "--part", "HM5452", *options)


def command_cost(*arguments: str) -> Cost:
    command = [sys.executable, "-c", _METER, sys.executable, *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    if done.returncode:
        raise CellwardError(f"a benchmark run failed: {done.stderr}")
    cpu_s, wall_s, peak = map(float, done.stdout.split())
    return Cost(cpu_s, wall_s, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)
