"""The currents at which one design trips."""

from dataclasses import dataclass

from ...errors import CellwardError
from ...remarks import warnings_in
from .caveats import caveats, missing_limits
from .design import Case, Design
from .inrush import largest_capacitor_f


@dataclass(frozen=True)
class TripCurrent:
    """This describes one protection. Every current is positive, whichever way it flows."""

    protection: str
    min_a: float
    typ_a: float
    max_a: float
    min_delay_s: float
    typ_delay_s: float
    max_delay_s: float
    min_conditions: str
    typ_conditions: str
    max_conditions: str
    missing_limits: tuple[str, ...]  # "min" or "max", where the part's datasheet gives none


class Currents(list[TripCurrent]):
    """This list has one `TripCurrent` for each protection, and says what holds for the design as a whole."""

    def __init__(self, design: Design, cell_ohm: float, notes: tuple[str, ...] = ()) -> None:
        if not design.flowing_a(Case.TYPICAL):
            raise CellwardError(
                f"{design.label}: {design.cell_v(Case.TYPICAL)} V does not turn these FETs on"
            )
        super().__init__(_trip_current(design, protection) for protection in design.protections())
        self.design = design
        self.flowing_a = design.flowing_a(Case.HIGHEST)
        self.fets_power_w, self.shunt_power_w = design.power_w()
        self.cell_resistance_ohm = cell_ohm
        self.min_capacitor_f = largest_capacitor_f(design, cell_ohm, worst=True)
        self.typ_capacitor_f = largest_capacitor_f(design, cell_ohm, worst=False)
        self.notes = (*notes, *caveats(design))
        self.warnings = warnings_in(self.notes)


def _trip_current(design: Design, protection: str) -> TripCurrent:
    min_a, typ_a, max_a = (design.trip_a(protection, case) for case in Case)
    min_s, typ_s, max_s = (design.size(f"{protection}_delay", case) / 1e6 for case in Case)
    at_min, at_typ, at_max = (design.conditions(protection, case) for case in Case)
    missing = tuple(missing_limits(design, protection))
    return TripCurrent(protection, min_a, typ_a, max_a, min_s, typ_s, max_s, at_min, at_typ, at_max, missing)
