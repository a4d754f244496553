"""Runs ngspice and reads its waveforms."""

import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .deck import node

Wave = NDArray[np.float64]

MODELS = Path(__file__).with_name("models.lib")
MISSING = "ngspice is not installed (on Debian: apt-get install ngspice)"
# rshunt gives every node a path to ground without loading the megohm ones.
_OPTIONS = ".options method=gear rshunt=1e13 abstol=1e-9 itl1=500 itl2=200 itl4=100"


class SimulationError(Exception):
    """ngspice gave no complete result."""


def available() -> bool:
    return shutil.which("ngspice") is not None


@dataclass(frozen=True)
class Waves:
    """These are the vectors of one analysis. `axis` is time in seconds, or the swept value."""

    axis: Wave
    vectors: dict[str, Wave]

    def v(self, net: str, against: str = "GND") -> Wave:
        if node(against) != "0":
            return self.v(net) - self.v(against)
        return np.zeros_like(self.axis) if node(net) == "0" else self.vectors[f"v({node(net).lower()})"]

    def i(self, source: str) -> Wave:
        return self.vectors[f"i({source.lower()})"]

    def at(self, wave: Wave, where: float) -> float:
        return float(np.interp(where, self.axis, wave))

    def during(self, wave: Wave, start: float, end: float = np.inf) -> Wave:
        return wave[(self.axis >= start) & (self.axis <= end)]

    def time_above(self, wave: Wave, level: float, start: float, end: float = np.inf) -> float:
        over = self.during(wave, start, end) > level
        return float(np.diff(self.during(self.axis, start, end))[over[:-1] | over[1:]].sum())

    def time_to_stay_below(self, wave: Wave, level: float, start: float, end: float = np.inf) -> float:
        """Returns the time from `start` until `wave` is under `level` and stays there up to `end`.

        It is infinite if that never happens.
        """
        axis, values = self.during(self.axis, start, end), self.during(wave, start, end)
        over = np.flatnonzero(values >= level)
        if not over.size:
            return 0.0
        last = over[-1]
        if last == values.size - 1:
            return float("inf")
        share = (values[last] - level) / (values[last] - values[last + 1])
        return float(axis[last] + share * (axis[last + 1] - axis[last]) - start)


def _read_raw(data: bytes) -> Waves:
    header, _, body = data.partition(b"Binary:\n")
    names = [line.split()[1] for line in header.decode().partition("\nVariables:\n")[2].splitlines()]
    columns = np.frombuffer(body, np.float64).reshape(-1, len(names)).T
    return Waves(columns[0], dict(zip(names, columns, strict=True)))


def deck(cards: str) -> str:
    return f"cellward\n{MODELS.read_text()}\n{_OPTIONS}\n{cards}\n.end\n"


def simulate(cards: str) -> Waves:
    """Run cards that hold one analysis."""
    if not available():
        raise SimulationError(MISSING)
    try:
        return _run(cards)
    except SimulationError:
        # A long step can land so far past a FET's turn-off that it never converges.
        return _run(f".options reltol=3e-4\n{cards}")


def _run(cards: str) -> Waves:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(deck(cards))
        # Its threads only spin on a circuit this small. A local file also hides the user's own.
        Path(folder, ".spiceinit").write_text("set num_threads=1\nset filetype=binary\n")
        command = ["ngspice", "-b", "-r", "out.raw", "deck.cir"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300, check=False)
        raw = Path(folder, "out.raw")
        if done.returncode or gave_up(done.stderr) or not raw.exists():
            raise SimulationError(f"ngspice failed: {done.stderr.strip()[-600:]}")
        return _read_raw(raw.read_bytes())


def gave_up(said: str) -> bool:
    # Its last resort for an operating point, a short transient, reports success before it has settled.
    return "aborted" in said or "Transient op" in said
