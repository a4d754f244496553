"""Which designs carry a product's current and still cut a fault, with a shunt where one would help."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from .caveats import is_far_below_rating, lacks_limits_for_temperature, missing_limits
from .design import Case, Design

# A part for an ordinary Li-ion cell lets a 4.2 V charger finish, and stops soon after.
_ORDINARY_OVERCHARGE_MV = (4200, 4350)
_LACKS_A_LIMIT = "its datasheet lacks a limit"


class Need(NamedTuple):
    runs_a: float = 0.0  # no unit may trip below this
    trips_by_a: float = math.inf  # every unit must trip by this


@dataclass(frozen=True)
class Candidate:
    """This part and these FETs meet a need. The currents are those of discharge, with the shunt."""

    part: str
    family: str
    cells: int
    overcharge_v: float
    overdischarge_v: float
    fets: str  # empty for a part with its own
    shunt_ohm: float
    min_shunt_ohm: float  # any shunt from this to the next would do
    max_shunt_ohm: float
    min_a: float
    typ_a: float
    max_a: float
    fets_power_w: float
    doubts: tuple[str, ...]


def search(designs: Iterable[Design], need: Need, may_add_shunt: bool) -> list[Candidate]:
    """The best come first: by fewest doubts, an ordinary cell, no shunt, and then the most room."""
    ranked = []
    for design in designs:
        given_ohm = design.fets.shunt_ohm if design.fets else 0.0
        least_ohm, most_ohm = _shunts_ohm(design.with_shunt(0), need)
        if least_ohm <= given_ohm <= most_ohm:
            chosen = design
        elif may_add_shunt and design.fets and least_ohm <= most_ohm:
            chosen = design.with_shunt(_round_value_between(least_ohm, most_ohm))
        else:
            continue
        fit = _candidate(chosen, least_ohm, most_ohm)
        ranked.append(
            ((len(fit.doubts), not _is_ordinary(design), fit.shunt_ohm > 0, -_room(fit, need)), fit)
        )
    return [fit for _, fit in sorted(ranked, key=lambda pair: pair[0])]


def nearest(designs: Iterable[Design], need: Need, may_add_shunt: bool) -> Candidate:
    """Returns the design that misses by least. A shunt is tried that misses both ends alike."""
    tried = []
    for design in designs:
        least_ohm, most_ohm = _shunts_ohm(design.with_shunt(0), need)
        between_ohm = (least_ohm + most_ohm) / 2
        if may_add_shunt and 0 < between_ohm < math.inf:
            design = design.with_shunt(between_ohm)
        tried.append(_candidate(design, least_ohm, most_ohm))
    return min(tried, key=lambda fit: (_LACKS_A_LIMIT in fit.doubts, -_share(fit, need)))


def _shunts_ohm(bare: Design, need: Need) -> tuple[float, float]:
    """Returns the least shunt that trips soon enough, and the most that still runs.

    None fits if they cross.
    """
    if bare.fets is None:
        fitting = (
            need.runs_a <= bare.flowing_a(Case.LOWEST) and bare.flowing_a(Case.HIGHEST) <= need.trips_by_a
        )
        return (0.0, 0.0) if fitting else (math.inf, 0.0)

    lowest_v, highest_v = bare.first_level_v(Case.LOWEST), bare.first_level_v(Case.HIGHEST)
    weakest_ohm = bare.ohm(Case.LOWEST, lowest_v)
    if math.isinf(weakest_ohm):  # an empty cell may not turn these FETs on
        return math.inf, 0.0
    least_ohm = max(0.0, highest_v / need.trips_by_a - bare.ohm(Case.HIGHEST, highest_v))
    most_ohm = lowest_v / need.runs_a - weakest_ohm if need.runs_a else math.inf
    return least_ohm, most_ohm


def _round_value_between(least_ohm: float, most_ohm: float) -> float:
    """Returns a whole number of milliohms if there is one.

    It is in the middle, so that the shunt's tolerance has room.
    """
    middle_ohm = (least_ohm + min(most_ohm, 1.5 * least_ohm + 0.002)) / 2
    rounded = (round(middle_ohm, digits) for digits in (3, 4, 5))
    return next((ohm for ohm in rounded if least_ohm <= ohm <= most_ohm), middle_ohm)


def _candidate(design: Design, least_ohm: float, most_ohm: float) -> Candidate:
    part, fet = design.part, design.fet
    doubts = {
        _LACKS_A_LIMIT: bool(missing_limits(design, "overcurrent")),
        "its limits do not cover these temperatures": lacks_limits_for_temperature(design, "overcurrent"),
        "the FETs' figures are second-hand": bool(fet and fet.second_hand),
        "the FETs are not rated for an empty cell": is_far_below_rating(design),
        part.status: part.not_for_new_designs,
    }
    min_a, typ_a, max_a = (design.flowing_a(case) for case in Case)
    return Candidate(
        part=part.name,
        family=part.family,
        cells=part.cells,
        overcharge_v=part.figures["overcharge_detect"].typ / 1000,
        overdischarge_v=part.figures["overdischarge_detect"].typ / 1000,
        fets=design.fets.name if design.fets else "",
        shunt_ohm=design.fets.shunt_ohm if design.fets else 0.0,
        min_shunt_ohm=least_ohm,
        max_shunt_ohm=most_ohm,
        min_a=min_a,
        typ_a=typ_a,
        max_a=max_a,
        fets_power_w=design.power_w()[0],
        doubts=tuple(doubt for doubt, applies in doubts.items() if applies),
    )


def _is_ordinary(design: Design) -> bool:
    overcharge = design.part.figures["overcharge_detect"]
    least_mv, most_mv = _ORDINARY_OVERCHARGE_MV
    return overcharge.ends()[0] >= least_mv and overcharge.typ <= most_mv


def _share(fit: Candidate, need: Need) -> float:
    """Returns the room at the tighter end, as a ratio. It is under 1 for a design that does not fit."""
    below = fit.min_a / need.runs_a if need.runs_a else math.inf
    return min(below, need.trips_by_a / fit.max_a if fit.max_a else 0.0)


def _room(fit: Candidate, need: Need) -> float:
    """With one end left open, the best design is the one that does most at that end."""
    if not need.runs_a:
        return fit.min_a
    return -fit.max_a if math.isinf(need.trips_by_a) else _share(fit, need)
