"""A part with its FETs, and the three cases of it that are worked out."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

from ...errors import CellwardError
from ...units import CURRENT, TEMPERATURE, VOLTAGE
from ..fets import ROOM_C, Fet, FetPair, Spread, show_ohm
from ..model import Figure, Part
from ..temperature import FAR_MC

DISCHARGE_PROTECTIONS = ("overcurrent", "overcurrent2", "short")
PROTECTIONS = (*DISCHARGE_PROTECTIONS, "charge_overcurrent")

_TEMPERATURES_C = (-55, 150)


class Case(IntEnum):
    """A case is the unit and conditions that give the lowest trip current, a typical one, or the highest."""

    LOWEST = 0
    TYPICAL = 1
    HIGHEST = 2

    @property
    def opposite(self) -> "Case":
        return Case(Case.HIGHEST - self)


@dataclass(frozen=True)
class Design:
    part: Part
    fets: FetPair | None  # None for a part with its own
    coldest_c: float = ROOM_C
    hottest_c: float = ROOM_C

    @property
    def fet(self) -> Fet | None:
        return self.fets.fet if self.fets else None

    @property
    def label(self) -> str:
        return f"{self.part.name} with {self.fets.label if self.fets else 'its own FETs'}"

    @property
    def temperatures(self) -> str:
        return " to ".join(f"{celsius:g} °C" for celsius in dict.fromkeys((self.coldest_c, self.hottest_c)))

    @cached_property
    def is_wide(self) -> bool:
        """Says whether the chip's limits over temperature apply, in place of those for 25 °C."""
        return max(ROOM_C - self.coldest_c, self.hottest_c - ROOM_C) > FAR_MC / 1000

    def protections(self, among: tuple[str, ...] = PROTECTIONS) -> list[str]:
        return [name for name in among if f"{name}_detect" in self.part.figures]

    def figure(self, name: str) -> Figure:
        figure = self.part.figures[name]
        return figure.widened() if self.is_wide else figure

    def size(self, name: str, case: Case) -> int:
        """Returns a figure without its sign. A side with no limit is typical."""
        figure = self.figure(name)
        least, most = sorted(map(abs, figure.ends()))
        return (least, abs(figure.typ), most)[case]

    def cell_v(self, case: Case) -> float:
        """An empty cell drives the gates least, and a full one most."""
        if case is Case.LOWEST:
            return self.figure("overdischarge_detect").ends()[0] / 1000
        if case is Case.HIGHEST:
            return self.figure("overcharge_detect").ends()[1] / 1000
        return 3.2 if self.part.is_for_lifepo4 else 3.7

    def temperature_c(self, case: Case) -> float:
        return (self.hottest_c, min(max(ROOM_C, self.coldest_c), self.hottest_c), self.coldest_c)[case]

    def ohm(self, case: Case, sense_v: float, vdd_v: float | None = None) -> float:
        """Returns the resistance that the chip senses across, with the case's cell unless VDD is given."""
        if self.fets is None:
            return self.size("fet_resistance", case.opposite) / 1e6
        vdd_v = self.cell_v(case) * self.part.cells if vdd_v is None else vdd_v
        spread: Spread = "max" if case is Case.LOWEST else "typ"
        return self.fets.conducting_ohm(vdd_v, sense_v, self.temperature_c(case), spread)

    def level_v(self, protection: str, case: Case) -> float:
        """Returns the sense voltage that trips, which is negative for a charge."""
        level = self.size(f"{protection}_detect", case) / 1000
        if self.is_in_amperes(protection):
            return level * self.ohm(case, 0)
        return level if protection in DISCHARGE_PROTECTIONS else -level

    def first_level_v(self, case: Case) -> float:
        return self.level_v(self._first_protections[case], case)

    @cached_property
    def _first_protections(self) -> list[str]:
        """Names each case's lowest level, which can be the short since windows may overlap."""
        names = self.protections(DISCHARGE_PROTECTIONS)
        return [min(names, key=lambda name: self.level_v(name, case)) for case in Case]

    def is_in_amperes(self, protection: str) -> bool:
        """A datasheet's limits in amperes have the spread of the part's own FETs in them already."""
        return self.part.figures[f"{protection}_detect"].dimension is CURRENT

    def trip_a(self, protection: str, case: Case) -> float:
        if self.is_in_amperes(protection):
            return self.size(f"{protection}_detect", case) / 1000
        level_v = self.level_v(protection, case)
        return abs(level_v) / self.ohm(case, level_v)

    def flowing_a(self, case: Case) -> float:
        """Returns the most discharge current that can go on flowing."""
        return self.trip_a(self._first_protections[case], case)

    def power_w(self) -> tuple[float, float]:
        """Returns what all the FETs, and the shunt, take at the highest current that may go on flowing."""
        squared = self.flowing_a(Case.HIGHEST) ** 2
        if self.is_in_amperes("overcurrent"):  # then that current can meet the highest resistance
            return squared * self.ohm(Case.LOWEST, 0), 0.0
        shunt_ohm = self.fets.shunt_ohm if self.fets else 0.0
        ohm = self.ohm(Case.HIGHEST, self.first_level_v(Case.HIGHEST))
        return squared * (ohm - shunt_ohm), squared * shunt_ohm

    def conditions(self, protection: str, case: Case) -> str:
        """Returns the level and what it is divided by, in words."""
        size = self.size(f"{protection}_detect", case)
        if self.is_in_amperes(protection):
            return f"the datasheet's {CURRENT.show(size)}"
        ohm = self.ohm(case, self.level_v(protection, case))
        return f"{VOLTAGE.show(size)} across {show_ohm(ohm)}{self._cause_of_ohm(case)}"

    def _cause_of_ohm(self, case: Case) -> str:
        if self.fet is None:
            return ""
        spread = "maximum" if case is Case.LOWEST else "typical"
        return f" ({spread} FETs, {self.cell_v(case):g} V a cell, {self.temperature_c(case):g} °C)"

    def with_shunt(self, shunt_ohm: float) -> "Design":
        if self.fets is None or self.fets.shunt_ohm == shunt_ohm:
            return self
        return replace(self, fets=replace(self.fets, shunt_ohm=shunt_ohm))


def parse_temperatures(text: str) -> tuple[float, float]:
    """Returns the coldest and the hottest in °C, from "60C" or "-20C..60C"."""
    ends = text.split("..") if isinstance(text, str) else []
    if len(ends) not in (1, 2):
        raise CellwardError(f'temperature: {text!r} must be one or a range, as in "60C" or "-20C..60C"')
    celsius = [TEMPERATURE.parse(end, "temperature") / 1000 for end in ends]
    low, high = _TEMPERATURES_C
    if not low <= min(celsius) <= max(celsius) <= high:
        raise CellwardError(f"temperature must be from {low} °C to {high} °C, not {text}")
    return min(celsius), max(celsius)
