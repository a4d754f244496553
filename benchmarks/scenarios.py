"""Scenarios that end: random ones, chatter, and years on a shelf (host)

Times are CPU time. A small run is the whole command `cellward simulate first_connection`. The random ones
run in this process, and each is charged a small run for its start. One that is still going after 40 small
runs is stopped, and counts as not ended. CELLWARD_SCENARIOS sets how many there are. A computer's speed
drifts, so a slow one is timed again just after a small run, and each of the two is the least of three.

The chatter is a flat cell on a linear charger. A change's cost is the run's time over its count of changes,
with skips, and with every change taken. The last release took 5 ms or so.
"""

import os
import signal
import statistics
import sys
import time
from collections.abc import Iterator
from typing import Any

from cellward import simulate

from .random_scenarios import ordinary_scenario
from .result import Result
from .simulation import command_cpu_s

_MOST_SMALL_RUNS = 10
_AGAIN_SMALL_RUNS = 3
_NAMED_SMALL_RUNS = 7
_GIVE_UP_SMALL_RUNS = 40
_CHANGE_MS = 1.0

_CHARGER = {"voltage": "4.2V", "current": "1A", "precharge_below": "2.9V", "precharge_current": "100mA"}
CHATTER = {
    "part": "DW01A",
    "duration": "8h",
    "fets": {"resistance": "50mohm"},
    "cell": [{"voltage": "2.2V"}],
    "step": [{"at": "1s", "charger": _CHARGER | {"end_below": "100mA", "restart_below": "4.05V"}}],
}


def _give_up(*_: object) -> None:
    raise TimeoutError


def _cost_s(scenario: dict[str, Any], limit_s: float) -> tuple[float, bool]:
    """Give the time, and whether the run says that it is rough."""
    signal.signal(signal.SIGVTALRM, _give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, limit_s)
    started_s = time.process_time()
    try:
        run = simulate(scenario)
    except TimeoutError:
        return float("inf"), False
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return time.process_time() - started_s, any("are rough" in warning for warning in run.warnings)


def _random(small_s: float) -> Iterator[Result]:
    count = int(os.environ.get("CELLWARD_SCENARIOS", "1000"))
    ratios, rough = [], 0
    for seed in range(count):
        scenario = ordinary_scenario(seed)
        cost_s, is_rough = _cost_s(scenario, _GIVE_UP_SMALL_RUNS * small_s)
        if _AGAIN_SMALL_RUNS * small_s < cost_s < float("inf"):
            small_s = command_cpu_s("first_connection")
            cost_s = min(_cost_s(scenario, _GIVE_UP_SMALL_RUNS * small_s)[0] for _ in range(3))
        ratios.append(1 + cost_s / small_s)
        if is_rough:
            rough += 1
        if ratios[-1] > _NAMED_SMALL_RUNS:
            print(f"seed {seed}: {ratios[-1]:.1f} small runs", file=sys.stderr)
    ended = [ratio for ratio in ratios if ratio < float("inf")]
    yield Result("Random ordinary scenarios that end", f"{len(ended)} of {count}", "all", len(ended) == count)
    slow = sum(ratio > _MOST_SMALL_RUNS for ratio in ratios)
    measured = f"{slow} (median {statistics.median(ratios):.1f} times, slowest that ended {max(ended):.1f})"
    yield Result(f"Those that take over {_MOST_SMALL_RUNS} times a small run", measured, "none", not slow)
    yield Result("Those that warn that they are rough", str(rough), "", None)


def _chatter() -> Iterator[Result]:
    counts = []
    for name, every_pulse in (("A change of state in a chattering run", False), ("With --every-pulse", True)):
        started_s = time.process_time()
        counts.append(len(simulate(CHATTER, every_pulse=every_pulse).changes))
        each_ms = (time.process_time() - started_s) * 1000 / counts[-1]
        if every_pulse:
            yield Result(name, f"{each_ms:.2f} ms", "", None)
        else:
            yield Result(name, f"{each_ms:.2f} ms", f"at most {_CHANGE_MS:g} ms", each_ms <= _CHANGE_MS)
    apart = abs(counts[0] / counts[1] - 1)
    yield Result("Their counts of changes", f"{counts[0]} and {counts[1]}", "within 3 %", apart <= 0.03)


def measure() -> Iterator[Result]:
    small_s, shelf_s = command_cpu_s("first_connection"), command_cpu_s("shelf")
    measured = f"{shelf_s / small_s:.1f} times ({shelf_s:.2f} s, {small_s:.2f} s)"
    yield Result(
        "Two years on a shelf, against a small run", measured, "at most 2 times", shelf_s <= 2 * small_s
    )
    yield from _chatter()
    yield from _random(small_s)
