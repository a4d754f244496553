"""Reading a scenario's [[cell]] and a cell file. The defaults are part of format 1, and must never change."""

import itertools
from collections.abc import Mapping
from typing import Any

from ..errors import CellwardError, suggest
from ..toml_files import check_keys, naming, read_toml, text
from . import quantities as q
from .cell import CURVES, LIFEPO4_BELOW_V, Cell, Curve
from .profile_file import Files

Table = Mapping[str, Any]

# Each figure's quantity and default.
_FIGURES = {
    "capacity": (q.CAPACITY_AS, "2000mAh"),
    "resistance": (q.INTERNAL_OHM, "50mohm"),
    "relaxation_resistance": (q.RELAXATION_OHM, "30mohm"),
    "relaxation_time": (q.TIME_CONSTANT_S, "30s"),
}
_SHARED_KEYS = ("chemistry", "self_discharge", *_FIGURES)  # of a cell file and a [[cell]]
_CURVE_FORM = 'curve must be a list of pairs, as in [["100%", "4.19V"], ["50%", "3.72V"], ["0%", "3.0V"]]'


def read_cell(table: Table, files: Files) -> Cell:
    """Read a [[cell]] table, whose keys outrank those of its file."""
    check_keys(table, "", optional=("file", "supply", "voltage", "charge", *_SHARED_KEYS))
    if "supply" in table:
        return _bench_supply(table)
    if ("voltage" in table) == ("charge" in table):
        raise CellwardError('give either voltage, as in "3.7V", or charge, as in "50%"')
    stored: Table = {}
    points: list[tuple[float, float]] = []
    name = ""
    if "file" in table:
        name = text(table["file"], "file")
        path = files.folder / name
        with naming(path):
            stored = read_toml(path)
            points = _checked_points(stored)
        files.read.append(path)
    given = {**stored, **table}
    curve = _typical_curve(given, points)
    if points:
        curve = curve.around(points)
    if "voltage" in table:
        charge = curve.charge_at(q.CELL_V.read(table, "voltage"))
    else:
        charge = q.SHARE.read(table, "charge")
    assumed = {*stored.get("assumed", ()), *(_FIGURES.keys() - stored.keys())} - table.keys()
    figures = _figures(given)
    return Cell(
        curve=curve,
        capacity_as=figures["capacity"],
        initial_charge=charge,
        resistance_ohm=figures["resistance"],
        relaxation_ohm=figures["relaxation_resistance"],
        relaxation_s=figures["relaxation_time"],
        self_discharge_a=figures["self_discharge"] * figures["capacity"],
        file=name,
        assumed=frozenset(assumed),
    )


def _bench_supply(table: Table) -> Cell:
    for key in table:
        if key not in ("supply", "resistance"):
            raise CellwardError(f"a supply takes the place of a cell, so it has a resistance but no {key}")
    return Cell.bench_supply(
        q.CELL_V.read(table, "supply"), q.INTERNAL_OHM.read(table, "resistance", "10mohm")
    )


def _figures(table: Table) -> dict[str, float]:
    figures = {key: quantity.read(table, key, default) for key, (quantity, default) in _FIGURES.items()}
    return figures | {"self_discharge": q.LOSS_PER_S.read(table, "self_discharge", "0%/month")}


def _typical_curve(table: Table, points: list[tuple[float, float]]) -> Curve:
    likeliest = "lifepo4" if points and Curve(*points).at(0.5)[0] < LIFEPO4_BELOW_V else "li-ion"
    chemistry = text(table.get("chemistry", likeliest), "chemistry")
    curve = CURVES.get(chemistry.strip().lower())
    if not curve:
        raise CellwardError(f"unknown chemistry {chemistry!r}; {suggest(chemistry, CURVES)}")
    return curve


def _checked_points(stored: Table) -> list[tuple[float, float]]:
    """Check all of a cell file, and give its curve as (charge, open-circuit volts), from empty to full."""
    if "cell" in stored:
        raise CellwardError("a cell file has its keys at the top, with no [[cell]] above them")
    optional = ("description", "curve_current", "assumed", *_SHARED_KEYS)
    check_keys(stored, "", ["capacity", "curve"], optional)
    text(stored.get("description", ""), "description")
    assumed = stored.get("assumed", [])
    if not isinstance(assumed, list):
        raise CellwardError('assumed must be a list, as in ["relaxation_time"]')
    for key in assumed:
        if text(key, "assumed") not in _FIGURES:
            raise CellwardError(f"assumed: unknown figure {key!r}; {suggest(key, _FIGURES)}")
    figures = _figures(stored)
    rows = stored["curve"]
    if not isinstance(rows, list) or not all(isinstance(row, list) and len(row) == 2 for row in rows):
        raise CellwardError(_CURVE_FORM)
    points = []
    for number, row in enumerate(rows, 1):
        with naming(f"curve, point {number}"):
            points.append((*_point(row[0], row[1], figures["capacity"]), row))
    points.sort(key=lambda point: point[0])
    for (low, low_v, emptier), (high, high_v, fuller) in itertools.pairwise(points):
        if low == high:
            raise CellwardError(f"curve has two points at {fuller[0]}")
        if low_v > high_v:
            raise CellwardError(
                f"curve must not fall as the cell fills, but it has {emptier[1]} at {emptier[0]} and "
                f"{fuller[1]} at {fuller[0]}; a share is what is left, and mAh is what was drawn"
            )
    if len(points) < 2 or points[0][1] == points[-1][1]:
        raise CellwardError("curve needs at least two points, at different voltages")
    sag_ohm = figures["resistance"] + figures["relaxation_resistance"]
    sag_v = q.CURRENT_A.read(stored, "curve_current", "0A") * sag_ohm
    if sag_v > 1:
        raise CellwardError(f"curve_current would sag this cell by {sag_v:.1f} V; check the resistances")
    lifted = [(charge, volts + sag_v) for charge, volts, _ in points]
    _typical_curve(stored, lifted)
    return lifted


def _point(place: object, volts: object, capacity_as: float) -> tuple[float, float]:
    """`place` is the share that is left, or the charge that was drawn from full."""
    if isinstance(place, str) and place.strip().lower().endswith("ah"):
        charge = 1 - q.DRAWN_AS.read({"charge": place}, "charge") / capacity_as
    else:
        charge = q.CURVE_SHARE.read({"charge": place}, "charge")
    if charge < -0.5:
        raise CellwardError(f"{place} is far more than the capacity")
    return charge, q.CELL_V.read({"voltage": volts}, "voltage")
