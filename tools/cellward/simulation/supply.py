"""The resistor and capacitor between a cell and the IC's supply pin."""

import math
from dataclasses import dataclass

# The IC's own draw, which empties the capacitor when there is no cell: FM2117's 2 µA at 3.9 V.
IC_OHM = 2e6
_STRAY_F = 100e-12


def mean_decay(x: float) -> float:
    """Give the mean of exp(-t) from 0 to x."""
    return -math.expm1(-x) / x if x else 1.0


def place_of_mean(decays: float) -> float:
    """Give where an exponential has its mean, as a share of its movement over this many time constants."""
    return 0.5 + decays / 12 if decays < 1e-3 else -1 / math.expm1(-decays) - 1 / decays


@dataclass(frozen=True)
class SupplyFilter:
    resistance_ohm: float
    capacitance_f: float

    @property
    def time_s(self) -> float:
        return self.resistance_ohm * self.capacitance_f

    def follows_v(self, held_v: float, start_v: float, end_v: float, step_s: float, decays: float) -> float:
        """Give its voltage after a step in which the cell went from `start_v` to `end_v`.

        This is exact if the cell moved as an exponential for `decays` time constants; 0 is a straight line.
        """
        if not self.time_s:
            return end_v
        own = step_s / self.time_s
        lag = math.exp(-min(own, decays)) * mean_decay(abs(own - decays)) / mean_decay(decays)
        return end_v + (held_v - start_v) * math.exp(-own) - (end_v - start_v) * lag

    def missed_v(
        self, held_v: float, by_mean_v: float, start_v: float, end_v: float, step_s: float, decays: float
    ) -> float:
        """Give what `follows_v` misses when a quicker exponential also comes at the start of the step.

        That shows in the cell's mean, which would take the filter from `held_v` to `by_mean_v`.
        """
        if not self.time_s:
            return 0.0
        mean_v = held_v + (by_mean_v - held_v) / self.follows_share(step_s)
        own = step_s / self.time_s
        return (mean_v - start_v - (end_v - start_v) * place_of_mean(decays)) * own * math.exp(-own)

    def follows_share(self, step_s: float) -> float:
        """Give how much of the way to a steady cell it goes in this time."""
        return -math.expm1(-step_s / self.time_s) if self.time_s else 1.0

    def source(self, held_v: float, step_s: float) -> tuple[float, float]:
        """Give the volts and ohms that the pin of an empty holder will look like after `step_s`."""
        capacitor_ohm = step_s / (self.capacitance_f or _STRAY_F)
        decays = capacitor_ohm / IC_OHM
        return held_v * math.exp(-decays), capacitor_ohm * mean_decay(decays)

    def place_in_step(self, step_s: float) -> float:
        """Give where in a step to take an empty holder, so that its exponential comes out exact."""
        return place_of_mean(step_s / self.time_s) if self.time_s else 1.0
