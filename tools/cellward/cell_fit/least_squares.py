"""The arithmetic of a fit. The model is `volts = curve(charge) - current * R - relaxing current * R_rc`.

For one time constant that is linear in every unknown, so only the time constant needs a search.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize, sparse

from ..traces.block import Floats

_FINE_POINTS = 49
_MOST_POINTS = 20  # a cell file stays short enough to read
_CLOSE_ENOUGH_V = 0.002
_ROWS_A_SEGMENT = 3  # with fewer, the curve could follow a step in the current
_SHORTEST_S, _LONGEST_S = 1.0, 1000.0  # the time constants that are tried
_LEAST_STEP = 0.25  # of the typical current; a smaller change cannot be told from the curve's own slope
# Below this charge a real cell's resistance grows several times over, which one RC pair cannot follow.
NEAR_EMPTY = 0.15


class Rows(NamedTuple):
    """Each row's current is taken to have flowed since the row before, as cyclers record it."""

    step_s: Floats
    cell_v: Floats
    discharge_a: Floats
    charge: Floats  # from 0 at the log's emptiest to 1 at its fullest

    def typical_a(self) -> float:
        """Gives the size of the current at which most of the charge flowed."""
        size_a = np.abs(self.discharge_a)
        return float(np.average(size_a, weights=size_a * self.step_s))

    def followed(self) -> NDArray[np.bool_]:
        """Says which rows the curve follows. Near empty they are those under load, which is what trips."""
        near_empty = self.charge <= NEAR_EMPTY
        loaded = near_empty & (self.discharge_a > self.typical_a() / 20)
        if not loaded.any() or self.charge[loaded].min() > NEAR_EMPTY / 10:
            return np.full_like(near_empty, True)  # it was charged from empty, and not discharged to there
        return loaded | ~near_empty


class Resistances(NamedTuple):
    series_ohm: float
    relaxation_ohm: float
    relaxation_s: float

    def sag_v(self, rows: Rows) -> Floats:
        relaxing = relaxing_a(rows, self.relaxation_s)
        return self.series_ohm * rows.discharge_a + self.relaxation_ohm * relaxing


def relaxing_a(rows: Rows, time_constant_s: float) -> Floats:
    """Gives the current through the RC pair's resistor. The cell is taken to be rested at the first row."""
    kept = np.exp(-rows.step_s / time_constant_s)
    # Each row is `kept` of the one before, plus the rest of its own current: a system of two diagonals.
    diagonals = np.stack([np.ones_like(kept), -np.roll(kept, -1)])
    return np.asarray(linalg.solve_banded((1, 0), diagonals, (1 - kept) * rows.discharge_a))


class _CurveFitter:
    """Fits straight segments against charge, with corners at `points`, to any column of the rows."""

    def __init__(self, charge: Floats, points: Floats) -> None:
        self.points = points
        left = np.searchsorted(points[1:-1], charge, side="right")
        along = (charge - points[left]) / np.diff(points)[left]
        row = np.arange(len(charge))
        shares = np.concatenate([1 - along, along])
        self._basis = sparse.csr_array((shares, (np.tile(row, 2), np.concatenate([left, left + 1]))))
        self._inverse = np.linalg.pinv((self._basis.T @ self._basis).toarray())

    def at_points(self, column: Floats) -> Floats:
        return np.asarray(self._inverse @ (self._basis.T @ column))

    def left_over(self, column: Floats) -> Floats:
        """Gives what no curve can account for."""
        return np.asarray(column - self._basis @ self.at_points(column))


def _fine_points(charge: Floats) -> Floats:
    """Gives charges that the log has rows at, closer together at both ends, where a cell's curve bends."""
    logged = np.unique(charge)
    wanted = logged[0] + np.ptp(logged) * (1 - np.cos(np.linspace(0, np.pi, _FINE_POINTS))) / 2
    places = np.searchsorted(logged, wanted[1:-1]) // _ROWS_A_SEGMENT * _ROWS_A_SEGMENT
    inner = places[places < len(logged) - _ROWS_A_SEGMENT]
    return np.asarray(logged[np.unique([0, *inner, len(logged) - 1])])


def fit_resistances(rows: Rows, usual: Resistances) -> tuple[Resistances, tuple[str, ...]]:
    """Gives the figures, and the names of those that the log cannot show. These follow `usual`."""
    used = rows.charge > NEAR_EMPTY
    fitter = _CurveFitter(rows.charge[used], _fine_points(rows.charge[used]))
    fall_v = -fitter.left_over(rows.cell_v[used])
    current_a = fitter.left_over(rows.discharge_a[used])
    least_a = _LEAST_STEP * rows.typical_a()
    if np.ptp(current_a) < least_a:
        return usual, Resistances._fields

    def solve(*columns: Floats) -> tuple[Floats, float]:
        return optimize.nnls(np.stack(columns, axis=1), fall_v)

    def relaxing(time_constant_s: float) -> Floats:
        return fitter.left_over(relaxing_a(rows, time_constant_s)[used])

    usual_a = relaxing(usual.relaxation_s)
    unlike_the_current_a = usual_a - current_a * (usual_a @ current_a) / (current_a @ current_a)
    if np.ptp(unlike_the_current_a) < least_a:
        ratio = usual.relaxation_ohm / usual.series_ohm
        (series_ohm,), _ = solve(current_a + ratio * usual_a)
        return Resistances(series_ohm, ratio * series_ohm, usual.relaxation_s), Resistances._fields[1:]
    # A relaxation that is over within a row or two cannot be told from the series resistance.
    shortest_s = min(max(_SHORTEST_S, 2 * float(np.median(rows.step_s))), usual.relaxation_s)
    best = optimize.minimize_scalar(
        lambda log_s: solve(current_a, relaxing(np.exp(log_s)))[1],
        bounds=(np.log(shortest_s), np.log(_LONGEST_S)),
        options={"xatol": 0.01},
    )
    time_constant_s = float(np.exp(best.x))
    (series_ohm, relaxation_ohm), _ = solve(current_a, relaxing(time_constant_s))
    return Resistances(series_ohm, relaxation_ohm, time_constant_s), ()


def fit_curve(rows: Rows, resistances: Resistances) -> list[tuple[float, float]]:
    """Gives the fewest (charge, open-circuit volts) that follow the log, from empty to full."""
    used = rows.followed()
    charge, open_circuit_v = rows.charge[used], (rows.cell_v + resistances.sag_v(rows))[used]
    fine = _CurveFitter(charge, _fine_points(charge))
    short = _CurveFitter(charge, _corners(fine.points, fine.at_points(open_circuit_v)))
    volts = optimize.isotonic_regression(short.at_points(open_circuit_v)).x
    return list(zip(short.points.tolist(), volts.tolist(), strict=True))


def _corners(charges: Floats, volts: Floats) -> Floats:
    """Keep both ends, and then each time the point that the kept ones miss by most."""
    kept = [0, len(charges) - 1]
    while len(kept) < _MOST_POINTS:
        missed_v = np.abs(volts - np.interp(charges, charges[kept], volts[kept]))
        if missed_v.max() < _CLOSE_ENOUGH_V:
            break
        kept = sorted([*kept, int(missed_v.argmax())])
    return charges[kept]
