"""What is connected to the pack's terminals."""

import bisect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..pins import ROOM_MC

# Below this, a load of constant current or power acts as a resistor, so that it cannot pull the
# terminals negative.
LOAD_KNEE_V = 0.5
CHARGER_OHM = 0.02
RECTIFIER_V = 0.7
UNNAMED = "load"  # the name of the load that a step's `load` key gives


class Draw(NamedTuple):
    """A resistor, a current sink and a converter stand side by side."""

    conductance_s: float = 0.0
    current_a: float = 0.0
    power_w: float = 0.0

    def draws_a(self, volts: float) -> float:
        conductance_s, current_a, power_w = self
        if volts >= LOAD_KNEE_V:
            return volts * conductance_s + current_a + power_w / volts
        return volts * conductance_s + (current_a + power_w / LOAD_KNEE_V) * max(volts, 0.0) / LOAD_KNEE_V

    def beside(self, other: "Draw") -> "Draw":
        return Draw(self[0] + other[0], self[1] + other[1], self[2] + other[2])


@dataclass(frozen=True)
class Pulse:
    draw: Draw
    width_us: int

    def at(self, elapsed_us: int) -> tuple[Draw, int | None]:
        """Give what is drawn, and until when. None is for good."""
        return (self.draw, self.width_us) if elapsed_us < self.width_us else (Draw(), None)


@dataclass(frozen=True)
class Profile:
    """Each current holds until the next time, so there is one more time than there are currents."""

    times_us: Sequence[int]  # rising from 0
    currents_a: Sequence[float]

    def at(self, elapsed_us: int) -> tuple[Draw, int | None]:
        row = bisect.bisect(self.times_us, elapsed_us)
        if row == len(self.times_us):
            return Draw(), None
        return Draw(current_a=self.currents_a[row - 1]), self.times_us[row]


@dataclass(frozen=True)
class BrownOut:
    off_below_v: float
    on_above_v: float
    restart_us: int  # the least time for which it stays off


@dataclass(frozen=True)
class Load:
    """This is a product. Its capacitor is never switched, and the circuit holds its charge."""

    steady: Draw = Draw()  # noqa: RUF009 - a tuple
    pattern: Pulse | Profile | None = None
    period_us: int | None = None  # of the pattern, if that repeats
    capacitance_f: float = 0.0
    esr_ohm: float = 0.02
    brown_out: BrownOut | None = None


@dataclass(frozen=True)
class Charger:
    """It limits its current, then its voltage. It sinks nothing, but its rectifier conducts if reversed."""

    voltage_v: float
    current_a: float
    reversed: bool = False
    end_below_a: float = -math.inf
    restart_below_v: float = -math.inf
    precharge_below_v: float = -math.inf
    precharge_a: float = 0.0
    delay_us: int = 2000  # for which the cause of an end or a restart must hold

    def draws_a(self, volts: float, limit_a: float) -> float:
        own_v = -volts if self.reversed else volts
        gives_a = (self.voltage_v - own_v) / CHARGER_OHM
        if gives_a > limit_a:
            gives_a = limit_a
        elif gives_a < 0:
            gives_a = 0.0
        if own_v < -RECTIFIER_V:
            gives_a += (-RECTIFIER_V - own_v) / CHARGER_OHM
        return gives_a if self.reversed else -gives_a

    def corners_below(self, volts: float, limit_a: float) -> int:
        """It is a straight line between two voltages for which this count is the same."""
        corners_v = -RECTIFIER_V, self.voltage_v - limit_a * CHARGER_OHM, self.voltage_v
        return bisect.bisect(sorted(corners_v), -volts if self.reversed else volts)


class Ramp(NamedTuple):
    """A bench supply is on its way to another voltage."""

    volts_per_s: float
    to_v: float
    end_us: int


@dataclass(frozen=True)
class Surroundings:
    loads: Mapping[str, Load] = field(default_factory=dict)  # those that are attached, by name
    charger: Charger | None = None
    short_ohm: float = math.inf
    bridge_ohm: float = math.inf  # from VSS to the negative terminal, beside the FETs
    temp_mc: int = ROOM_MC
    removed: frozenset[int] = frozenset()  # the places of the cells that are out, from 0
    ramps: Mapping[int, Ramp] = field(default_factory=dict)  # by the supply's place

    def capacitors(self) -> list[tuple[str, float]]:
        """Give each load's name and capacitance. A capacitor keeps its charge while both stay the same."""
        return [(name, load.capacitance_f) for name, load in self.loads.items() if load.capacitance_f]

    @property
    def load(self) -> Load:
        return self.loads.get(UNNAMED, Load())
