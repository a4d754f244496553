"""What a log can show of its cell, what is assumed for the rest, and when a log is refused."""

from dataclasses import dataclass

import numpy as np

from ..errors import CellwardError
from ..remarks import Doubt, Note
from ..simulation.cell import CURVES, LIFEPO4_BELOW_V, Curve
from ..simulation.cell_file import read_cell
from ..simulation.profile_file import Files
from ..traces.block import Floats
from .least_squares import NEAR_EMPTY, Resistances, Rows, fit_curve, fit_resistances

_FEWEST_ROWS = 20
_LEAST_SPAN = 0.6  # of a typical cell's charge
_WHOLE_SPAN = 0.85
_LEAST_RANGE_V = 0.2
_LEAST_OHM = 0.0001  # that a cell file takes
_HIGHEST_CELL_V = 5.0
_POOR_FIT_V = 0.05
_LEAST_SAG_V = 0.01
_LIFEPO4_FLAT_V = 0.15  # a LiFePO4 cell moves by less than this from 25 to 75 %
_KEYS = {
    "series_ohm": "resistance",
    "relaxation_ohm": "relaxation_resistance",
    "relaxation_s": "relaxation_time",
}


@dataclass(frozen=True)
class Fit:
    rows: Rows
    chemistry: str
    capacity_as: float
    points: list[tuple[float, float]]  # (charge, open-circuit volts), from empty to full
    resistances: Resistances
    assumed: tuple[str, ...]  # the cell file's keys that the log could not show

    def model_v(self) -> Floats:
        charges, volts = np.transpose(self.points)
        return np.asarray(np.interp(self.rows.charge, charges, volts) - self.resistances.sag_v(self.rows))

    def error_v(self) -> tuple[float, float]:
        """Gives the rms and the largest error, over the rows that the curve follows."""
        errors_v = (self.model_v() - self.rows.cell_v)[self.rows.followed()]
        return float(np.sqrt(np.mean(errors_v**2))), float(np.abs(errors_v).max())


def fit_cell(time_s: Floats, cell_v: Floats, discharge_a: Floats, note: Note) -> Fit:
    rows, capacity_as = _count_charge(time_s, cell_v, discharge_a)
    _check_direction(rows)
    resistances, unshown = fit_resistances(rows, _usual_resistances(rows, capacity_as))
    resistances = resistances._replace(series_ohm=max(resistances.series_ohm, _LEAST_OHM))
    points = fit_curve(rows, resistances)
    chemistry = _chemistry(Curve(*points))
    assumed = [_KEYS[name] for name in unshown]
    if _span(points[0][1], points[-1][1], chemistry) < _WHOLE_SPAN:
        assumed.insert(0, "capacity")
    fit = Fit(rows, chemistry, capacity_as, points, resistances, tuple(assumed))
    _remark(fit, note)
    return fit


def _count_charge(time_s: Floats, cell_v: Floats, discharge_a: Floats) -> tuple[Rows, float]:
    """Gives the rows, and the ampere-seconds between their fullest and their emptiest."""
    if cell_v.max() > _HIGHEST_CELL_V:
        raise CellwardError(
            f"the log reaches {cell_v.max():.2f} V, which is not one lithium cell; "
            "for two cells in series, halve it with --column 'cell1=NAME*0.5'"
        )
    step_s = np.diff(time_s, prepend=time_s[0])
    drawn_as = np.cumsum(discharge_a * step_s)
    capacity_as = float(np.ptp(drawn_as))
    if not capacity_as:
        raise CellwardError("no current flows in the log, and a fit needs a discharge or a charge")
    if np.ptp(cell_v) < _LEAST_RANGE_V:
        raise CellwardError(
            f"the log covers too little of the cell's range: {cell_v.min():.2f} to {cell_v.max():.2f} V. "
            "Log a discharge from full to empty"
        )
    charge = (drawn_as.max() - drawn_as) / capacity_as
    count = len(np.unique(charge[charge > NEAR_EMPTY]))
    if count < _FEWEST_ROWS:
        raise CellwardError(
            f"the log has too few rows with current for a fit: {count} above {NEAR_EMPTY:.0%} of its charge, "
            f"where {_FEWEST_ROWS} are needed. A cell file can also be typed from a few points"
        )
    return Rows(step_s, cell_v, discharge_a, charge), capacity_as


def _check_direction(rows: Rows) -> None:
    fuller = rows.charge > np.median(rows.charge)
    if fuller.any() and rows.cell_v[fuller].mean() < rows.cell_v[~fuller].mean() - 0.1:
        raise CellwardError(
            "the voltage rises as the cell empties, so the current's sign is the wrong way round; "
            "add --flip-current, or leave it out"
        )


def _chemistry(curve: Curve) -> str:
    flat = curve.at(0.75)[0] - curve.at(0.25)[0] < _LIFEPO4_FLAT_V
    return "lifepo4" if flat and curve.at(0.5)[0] < LIFEPO4_BELOW_V else "li-ion"


def _usual_resistances(rows: Rows, capacity_as: float) -> Resistances:
    """Gives the default cell's figures, scaled to this capacity."""
    default = read_cell({"charge": "100%"}, Files())
    series_ohm = default.resistance_ohm * default.capacity_as / capacity_as
    # A power cell has far less. It cannot have sagged by more than lies between a full cell and the log.
    fullest = rows.charge.argmax()
    if rows.discharge_a[fullest] > 0:
        start_v = rows.cell_v[fullest]
        full_v = CURVES["lifepo4" if start_v < LIFEPO4_BELOW_V else "li-ion"].at(1)[0]
        series_ohm = min(series_ohm, max(full_v - start_v, _LEAST_SAG_V) / rows.discharge_a[fullest])
    ratio = default.relaxation_ohm / default.resistance_ohm
    return Resistances(series_ohm, ratio * series_ohm, default.relaxation_s)


def _span(lowest_v: float, highest_v: float, chemistry: str) -> float:
    """Gives the share of a typical cell's charge that lies between two voltages at rest."""
    low, high = (min(max(CURVES[chemistry].charge_at(volts), 0), 1) for volts in (lowest_v, highest_v))
    if high - low < _LEAST_SPAN:
        raise CellwardError(
            f"the log covers too little of the cell's range: {lowest_v:.2f} to {highest_v:.2f} V at rest is "
            f"about {high - low:.0%} of a {chemistry} cell, and a fit needs {_LEAST_SPAN:.0%}. "
            "Log a discharge from full to empty"
        )
    return high - low


def _remark(fit: Fit, note: Note) -> None:
    if "capacity" in fit.assumed:
        note(
            Doubt(
                f"the log covers only {fit.points[0][1]:.2f} to {fit.points[-1][1]:.2f} V, so capacity is "
                "the charge between those, and the whole cell holds more"
            )
        )
    if "resistance" in fit.assumed:
        note(
            Doubt(
                "the log cannot show the resistance or the relaxation, as its current has no step above "
                f"{NEAR_EMPTY:.0%} of its charge. They are assumed from the cell's size, so trust the fit "
                f"only near {fit.rows.typical_a():.3g} A. A rest before the load shows the resistance"
            )
        )
    elif "relaxation_time" in fit.assumed:
        note(
            "the log cannot show the relaxation, which is assumed to be the default cell's, in proportion to "
            "the resistance. A rest of ten minutes at half charge shows it"
        )
    if fit.error_v()[0] > _POOR_FIT_V:
        note(
            Doubt(
                f"the fit is poor, at {1000 * fit.error_v()[0]:.0f} mV rms; see it with --plot. The model "
                "has one resistance, and a cell that is cold, warms up or ages over the log has many"
            )
        )
