"""How long `cellward fit-cell` takes, against a replay of the same log of pulses and rests."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .host import command_cost, replay_cost
from .result import Result

_ROWS = 100_000
_MOST_TIMES = 5
_RUNS = 3


def measure() -> Iterator[Result]:
    time_s = np.arange(_ROWS) / 5
    discharge_a = np.where(time_s % 2000 < 1000, 0.0, 1.0)
    charge = 1 - np.cumsum(discharge_a) / discharge_a.sum()
    cell_v = np.interp(charge, (0, 0.1, 0.6, 1), (3.0, 3.55, 3.85, 4.19)) - 0.05 * discharge_a
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        header = "Time (s),Voltage (V),Current (A)"
        np.savetxt(path, np.c_[time_s, cell_v, -discharge_a], "%.4f", ",", header=header, comments="")
        fit_s = min(command_cost("-m", "cellward", "fit-cell", str(path)).cpu_s for _ in range(_RUNS))
        replay_s = min(replay_cost(path).cpu_s for _ in range(_RUNS))
    yield Result(
        f"fit-cell on {_ROWS:,} rows",
        f"{fit_s / replay_s:.1f} times ({fit_s:.2f} s of CPU against {replay_s:.2f} s)",
        f"at most {_MOST_TIMES} times their replay",
        fit_s <= _MOST_TIMES * replay_s,
    )
