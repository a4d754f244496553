"""The loads' capacitors, each behind its own resistance, as the pack's terminals see them.

A step solves the circuit once, for the terminals' mean voltage. Each capacitor is taken at a point within
the step, which is chosen so that its exponential comes out exact however long the step is.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from ..traces.block import Floats
from .attachments import Load
from .supply import place_of_mean

Volts = tuple[float, ...]

_SEEN_V = 0.001  # a pin shows no smaller move
_SLOWEST_RATE = 1e-12  # a second


class Branch(NamedTuple):
    """This source, behind this conductance, draws what all the capacitors draw."""

    volts: float
    conductance_s: float


NO_BRANCH = Branch(0.0, 0.0)


class Capacitors(Protocol):
    """`holding_s` is the conductance with which all the rest of the circuit holds the terminals."""

    def now(self, held_v: Volts) -> Branch: ...

    def settling_s(self, held_v: Volts, pack_v: float, holding_s: float) -> float:
        """Give the time constant with which the terminals are moving."""

    def quickest_s(self, held_v: Volts, pack_v: float, holding_s: float) -> float:
        """Give the time constant of a quicker move that comes before that one, or infinity."""

    def step(self, held_v: Volts, step_s: float, holding_s: float) -> tuple[Branch, Callable[[float], Volts]]:
        """Give the branch during a step, and what gives their voltages after it from the terminals'."""


def capacitors_of(loads: Sequence[Load]) -> Capacitors | None:
    found = [load for load in loads if load.capacitance_f]
    if len(found) > 1:
        return _Several(
            tuple(load.capacitance_f for load in found), tuple(1 / load.esr_ohm for load in found)
        )
    return _One(found[0].capacitance_f, found[0].esr_ohm) if found else None


class _One(NamedTuple):
    """This is `_Several` for the usual single capacitor, which needs no matrices."""

    capacitance_f: float
    esr_ohm: float

    def now(self, held_v: Volts) -> Branch:
        return Branch(held_v[0], 1 / self.esr_ohm)

    def settling_s(self, held_v: Volts, pack_v: float, holding_s: float) -> float:
        return self._time_s(holding_s)

    def quickest_s(self, held_v: Volts, pack_v: float, holding_s: float) -> float:
        return math.inf

    def step(self, held_v: Volts, step_s: float, holding_s: float) -> tuple[Branch, Callable[[float], Volts]]:
        (start_v,), step_ohm = held_v, step_s / self.capacitance_f
        conductance_s = 1 / (self.esr_ohm + place_of_mean(step_s / self._time_s(holding_s)) * step_ohm)
        share = conductance_s * step_ohm
        return Branch(start_v, conductance_s), lambda pack_v: (start_v + (pack_v - start_v) * share,)

    def _time_s(self, holding_s: float) -> float:
        return (self.esr_ohm + 1 / holding_s) * self.capacitance_f if holding_s > 0 else math.inf


class _Several(NamedTuple):
    """They also charge each other, so they move in as many modes as there are capacitors."""

    capacitances_f: tuple[float, ...]
    conductances_s: tuple[float, ...]

    def now(self, held_v: Volts) -> Branch:
        return _branch(self.conductances_s, held_v)

    def settling_s(self, held_v: Volts, pack_v: float, holding_s: float) -> float:
        """Give that of the mode that has the furthest to move the terminals."""
        _, rate = max(self._moves_ahead(held_v, pack_v, holding_s))
        return 1 / rate if rate else math.inf

    def quickest_s(self, held_v: Volts, pack_v: float, holding_s: float) -> float:
        moves = self._moves_ahead(held_v, pack_v, holding_s)
        _, main_rate = max(moves)
        return min(
            [1 / rate for volts, rate in moves if rate > main_rate and volts > _SEEN_V], default=math.inf
        )

    def _moves_ahead(self, held_v: Volts, pack_v: float, holding_s: float) -> list[tuple[float, float]]:
        """Give how far each mode has to move the terminals, and its rate."""
        modes = _modes(self, _rounded(holding_s))
        apart_v = [pack_v - volts for volts in held_v]
        distances_v = [abs(_dot(weights, apart_v)) for weights in modes.distance_weights]
        return list(zip(distances_v, modes.rates, strict=True))

    def step(self, held_v: Volts, step_s: float, holding_s: float) -> tuple[Branch, Callable[[float], Volts]]:
        moves, conductances_s = _moves(self, _rounded(holding_s), step_s)

        def after_v(pack_v: float) -> Volts:
            apart_v = [pack_v - volts for volts in held_v]
            return tuple([volts + _dot(row, apart_v) for volts, row in zip(held_v, moves, strict=True)])

        return _branch(conductances_s, held_v), after_v


class _Modes(NamedTuple):
    rates: list[float]  # at which each decays
    to_volts: Floats
    from_volts: Floats
    distance_weights: list[list[float]]  # from the drop across each resistance to how far each mode has to go


@lru_cache(maxsize=64)
def _modes(several: _Several, holding_s: float) -> _Modes:
    capacitances_f, conductances_s = np.array(several)
    roots = np.sqrt(capacitances_f)
    shared = np.outer(conductances_s, conductances_s) / (holding_s + conductances_s.sum())
    rates, shapes = np.linalg.eigh((np.diag(conductances_s) - shared) / np.outer(roots, roots))
    to_volts, from_volts = shapes / roots[:, None], shapes.T * roots
    reach = conductances_s @ to_volts / np.maximum(rates, _SLOWEST_RATE)
    weights = reach[:, None] * from_volts * conductances_s / capacitances_f
    return _Modes(np.maximum(rates, 0.0).tolist(), to_volts, from_volts, weights.tolist())


@lru_cache(maxsize=256)
def _moves(several: _Several, holding_s: float, step_s: float) -> tuple[list[list[float]], list[float]]:
    """Give the matrix from the drops across the resistances to the moves in a step, and the conductances."""
    capacitances_f, conductances_s = np.array(several)
    modes = _modes(several, holding_s)
    places = (modes.to_volts * [place_of_mean(rate * step_s) for rate in modes.rates]) @ modes.from_volts
    # For each capacitor, C moved_v / step_s = G (pack_v - held_v - places @ moved_v).
    moves = np.linalg.inv(places + np.diag(capacitances_f / conductances_s / step_s))
    return moves.tolist(), (capacitances_f @ moves / step_s).tolist()


def _rounded(holding_s: float) -> float:
    """This lets the steps of one pulse use the matrices of the pulse before."""
    return float(f"{max(holding_s, 0.0):.4g}")


def _branch(conductances_s: Sequence[float], held_v: Volts) -> Branch:
    total_s = sum(conductances_s)
    return Branch(_dot(conductances_s, held_v) / total_s, total_s)


def _dot(one: Sequence[float], other: Sequence[float]) -> float:
    return sum(map(operator.mul, one, other), 0.0)
