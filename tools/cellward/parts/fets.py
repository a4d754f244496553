"""A FET as its datasheet gives it, and the pair across which a protector senses current."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from ..units import RESISTANCE

ROOM_C = 25.0
DEFAULT_OHM = 0.025  # both FETs, where nobody has said what they are
DEFAULT_DIODE_V = 0.7

_KELVIN_AT_0_C = 273.15

Spread = Literal["typ", "max"]  # datasheets give no least resistance


@dataclass(frozen=True)
class Curve:
    """This is one FET's resistance against its gate voltage, at 25 °C."""

    threshold_v: float
    points: tuple[tuple[float, float], ...]  # (gate volts, ohms), by rising voltage

    def ohm(self, gate_v: float) -> float:
        """The resistance is infinite at and below the threshold.

        A FET is a fixed resistance and a channel, whose resistance goes as 1 / (gate - threshold).
        So the curve is straight against that quantity, both between the points and beyond them.
        """
        if gate_v <= self.threshold_v:
            return math.inf
        channel = 1 / (gate_v - self.threshold_v)
        channels, ohms = self._against_channel
        # However steep a file's curve is, it cannot fall faster than a FET that is all channel.
        all_channel_ohm = ohms[0] * min(channel / channels[0], 1)
        return max(_along(channels, ohms, channel), all_channel_ohm)

    @cached_property
    def _against_channel(self) -> tuple[list[float], list[float]]:
        points = self.points[::-1]
        return [1 / (volts - self.threshold_v) for volts, _ in points], [ohm for _, ohm in points]


@dataclass(frozen=True)
class Fet:
    """This is one transistor. A dual package holds two."""

    name: str
    description: str
    typ: Curve
    max: Curve
    factors: tuple[tuple[float, float], ...]  # (°C, the resistance over that at 25 °C), from cold to hot
    diode_v: float  # the body diode's typical drop at 1 A
    assumptions: tuple[str, ...] = ()
    second_hand: str = ""  # where the figures are from, if not from the maker's datasheet

    def resistance_ohm(self, gate_v: float, temperature_c: float = ROOM_C, spread: Spread = "typ") -> float:
        curve = self.typ if spread == "typ" else self.max
        return curve.ohm(gate_v) * self.factor(temperature_c)

    def factor(self, temperature_c: float) -> float:
        return _factor(self.factors, temperature_c)

    @property
    def least_rated_gate_v(self) -> float:
        return self.typ.points[0][0]


@lru_cache(maxsize=256)  # a simulation asks at each try of each solution
def _factor(factors: tuple[tuple[float, float], ...], temperature_c: float) -> float:
    """Resistance goes as a power of absolute temperature, so the factors are joined on log scales."""
    log_kelvins = [math.log(celsius + _KELVIN_AT_0_C) for celsius, _ in factors]
    log_factors = [math.log(factor) for _, factor in factors]
    return math.exp(_along(log_kelvins, log_factors, math.log(temperature_c + _KELVIN_AT_0_C)))


@dataclass(frozen=True)
class FetPair:
    """This is all that lies between VSS and the sense pin: the two FETs, and any shunt."""

    fet: Fet | None = None
    constant_ohm: float = DEFAULT_OHM  # of both FETs in series, when there is no `fet`
    parallel: int = 1  # how many such pairs stand side by side
    shunt_ohm: float = 0.0

    def resistance_ohm(self, gate_v: float, temperature_c: float = ROOM_C, spread: Spread = "typ") -> float:
        """Both gates are on. They are driven from VDD, so `gate_v` is the voltage of all the cells."""
        return self.fets_ohm(gate_v, temperature_c, spread) + self.shunt_ohm

    def fets_ohm(self, gate_v: float, temperature_c: float = ROOM_C, spread: Spread = "typ") -> float:
        """This is `resistance_ohm` without the shunt."""
        if self.fet is None:
            return self.constant_ohm / self.parallel
        return 2 * self.fet.resistance_ohm(gate_v, temperature_c, spread) / self.parallel

    def conducting_ohm(
        self, vdd_v: float, sense_v: float, temperature_c: float = ROOM_C, spread: Spread = "typ"
    ) -> float:
        """The channels lie at half the sense voltage on average, which the gates lose from VDD."""
        return self.resistance_ohm(vdd_v - sense_v / 2, temperature_c, spread)

    def margin_a(self, margin_v: float, level_v: float, lowest_vdd_v: float, hottest_c: float) -> float:
        """Turns a margin of sense into amperes. It takes a run's highest resistance, and so errs low."""
        return margin_v / self.conducting_ohm(lowest_vdd_v, level_v, min(max(hottest_c, -55), 175))

    @property
    def diode_v(self) -> float:
        return self.fet.diode_v if self.fet else DEFAULT_DIODE_V

    @property
    def name(self) -> str:
        name = self.fet.name if self.fet else show_ohm(self.constant_ohm, 6)
        return f"{self.parallel} × {name}" if self.parallel > 1 else name

    @property
    def label(self) -> str:
        return f"{self.name} + {show_ohm(self.shunt_ohm)} shunt" if self.shunt_ohm else self.name


def show_ohm(ohm: float, figures: int = 3) -> str:
    """Rounds to so many significant figures."""
    if math.isinf(ohm):
        return "an open circuit"
    return RESISTANCE.show(round(float(f"{ohm:.{figures}g}") * 1e6))


def _along(xs: Sequence[float], ys: Sequence[float], x: float) -> float:
    """Returns the value at `x` of straight lines through two or more points. The end lines run on."""
    right = bisect.bisect(xs, x, 1, len(xs) - 1)
    left = right - 1
    return ys[left] + (ys[right] - ys[left]) * (x - xs[left]) / (xs[right] - xs[left])
