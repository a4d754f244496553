"""A cell: an open-circuit curve, a series resistance, and one RC pair for relaxation."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

_APART_V = 1e-4
_DRAIN_KNEE_V = 1.5  # below this, the IC's draw and self-discharge fade away, to nothing at 0 V


class Curve:
    """It gives open-circuit volts against charge, from 0 (empty) to 1 (full). The end segments run on."""

    def __init__(self, *points: tuple[float, float]) -> None:
        self.charges, self.volts = zip(*points, strict=True)
        self.known = -math.inf, math.inf  # the charges between which a cell file gave the points

    def around(self, points: Sequence[tuple[float, float]]) -> "Curve":
        """Give a curve through a cell's points, from empty to full, that runs on with this one's shape."""
        (lowest, lowest_v), (highest, highest_v) = points[0], points[-1]
        # The last point is beyond any cell's voltage, so that both end segments always rise.
        own = [(self.charge_at(-1), -1), *zip(self.charges, self.volts, strict=True), (self.charge_at(7), 7)]
        below, above = lowest - self.charge_at(lowest_v), highest - self.charge_at(highest_v)
        curve = Curve(
            *((charge + below, volts) for charge, volts in own if volts < lowest_v - _APART_V),
            *points,
            *((charge + above, volts) for charge, volts in own if volts > highest_v + _APART_V),
        )
        curve.known = lowest, highest
        return curve

    def at(self, charge: float) -> tuple[float, float]:
        """Give the volts, and their slope."""
        return _interpolate(self.charges, self.volts, charge)

    def charge_at(self, volts: float) -> float:
        return _interpolate(self.volts, self.charges, volts)[0]


def _interpolate(xs: tuple[float, ...], ys: tuple[float, ...], x: float) -> tuple[float, float]:
    right = bisect.bisect(xs, x, 1, len(xs) - 1)
    slope = (ys[right] - ys[right - 1]) / (xs[right] - xs[right - 1])
    return ys[right - 1] + slope * (x - xs[right - 1]), slope


# Typical shapes, not any maker's cell. They go past empty and full, where protection acts.
CURVES = {
    "li-ion": Curve(
        *((-0.03, 0.0), (-0.02, 2.0), (-0.01, 2.65), (0.0, 3.0), (0.02, 3.25), (0.05, 3.42), (0.1, 3.55)),
        *(
            (0.2, 3.65),
            (0.4, 3.75),
            (0.5, 3.8),
            (0.6, 3.87),
            (0.8, 4.02),
            (1.0, 4.2),
            (1.1, 4.35),
            (1.25, 4.8),
        ),
    ),
    "lifepo4": Curve(
        *((-0.02, 0.0), (-0.01, 1.9), (0.0, 2.5), (0.02, 2.85), (0.05, 3.08), (0.1, 3.2), (0.3, 3.27)),
        *((0.6, 3.3), (0.9, 3.34), (0.98, 3.38), (1.0, 3.5), (1.01, 3.8), (1.03, 4.5)),
    ),
}
LIFEPO4_BELOW_V = 3.45  # at half charge, only a LiFePO4 cell is under this


class CellState(NamedTuple):
    charge: float
    relaxation_v: float  # across the RC pair; positive after discharge


@dataclass(frozen=True)
class Cell:
    curve: Curve
    capacity_as: float
    initial_charge: float
    resistance_ohm: float
    relaxation_ohm: float
    relaxation_s: float
    self_discharge_a: float = 0.0
    file: str = ""  # as the scenario names it
    assumed: frozenset[str] = frozenset()  # the keys of the figures that nobody gave or measured

    @classmethod
    def bench_supply(cls, volts: float, resistance_ohm: float) -> "Cell":
        """A supply is a cell whose charge is its voltage, and which no current moves."""
        return cls(Curve((0, 0), (1, 1)), math.inf, volts, resistance_ohm, 0.0, 1.0)

    @property
    def is_supply(self) -> bool:
        return self.capacity_as == math.inf

    def volts_per_charge(self, charge: float) -> float:
        """Give the weight of an error in the charge. Where the curve is flat, it still counts."""
        return max(self.curve.at(charge)[1], 1.0)

    def source(self, state: CellState, step_s: float) -> tuple[float, float]:
        """Give the volts and ohms that the cell will look like after `step_s` at any one current."""
        volts, slope = self.curve.at(state.charge)
        relaxed = -math.expm1(-step_s / self.relaxation_s)
        return (
            volts - state.relaxation_v * (1 - relaxed),
            self.resistance_ohm + self.relaxation_ohm * relaxed + slope * step_s / self.capacity_as,
        )

    def drained(self, state: CellState, step_s: float, ic_a: float) -> CellState:
        """Take out the IC's draw and self-discharge, which are too small to cause any sag."""
        dead, knee = self._fading_charges
        drain_a = (ic_a + self.self_discharge_a) * min(max((state.charge - dead) / (knee - dead), 0.0), 1.0)
        return CellState(state.charge - drain_a * step_s / self.capacity_as, state.relaxation_v)

    @cached_property
    def _fading_charges(self) -> tuple[float, float]:
        return self.curve.charge_at(0.0), self.curve.charge_at(_DRAIN_KNEE_V)

    def after(self, state: CellState, step_s: float, discharge_a: float) -> CellState:
        """This is exact for a constant current."""
        relaxed = -math.expm1(-step_s / self.relaxation_s)
        return CellState(
            state.charge - discharge_a * step_s / self.capacity_as,
            state.relaxation_v + (discharge_a * self.relaxation_ohm - state.relaxation_v) * relaxed,
        )
