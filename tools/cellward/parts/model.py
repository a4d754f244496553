"""A part as its datasheet gives it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cellward_fw.engine.rules import CHARGE_OFF_SHORT_MV

from ..units import VOLTAGE, Dimension

# What the firmware is held to where a datasheet gives no limit.
_UNSPECIFIED_PERCENT = 5
# A lower overcharge level is meant for LiFePO4.
_LEAST_LI_ION_MV = 4000


class Wide(NamedTuple):
    """These are a figure's limits over a range of temperature."""

    min: int | None
    max: int | None
    coldest_mc: int
    hottest_mc: int


@dataclass(frozen=True)
class Figure:
    """A figure is in whole units of its dimension. `min` and `max` hold at 25 °C."""

    dimension: Dimension
    typ: int
    min: int | None = None
    max: int | None = None
    assumed: str = ""  # why, if the datasheet does not plainly give it
    same_as: str = ""  # the figure that it follows, at every corner
    wide: Wide | None = None

    def window(self) -> tuple[int, int]:
        """Returns the datasheet's limits, with 5 % from typical for a side that has none."""
        slack = abs(self.typ) * _UNSPECIFIED_PERCENT // 100
        return (
            self.typ - slack if self.min is None else self.min,
            self.typ + slack if self.max is None else self.max,
        )

    def ends(self) -> tuple[int, int]:
        """Returns the datasheet's limits, with typical for a side that has none."""
        return self.typ if self.min is None else self.min, self.typ if self.max is None else self.max

    def widened(self) -> "Figure":
        """Puts its limits over temperature in place of those at 25 °C."""
        return replace(self, min=self.wide.min, max=self.wide.max) if self.wide else self


@dataclass(frozen=True)
class Part:
    name: str
    family: str
    description: str
    cells: int
    aliases: tuple[str, ...]
    figures: Mapping[str, Figure]
    options: Mapping[str, bool]
    assumptions: tuple[str, ...]  # about behaviour; a figure carries its own
    packages: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # what each pin does, from pin 1
    not_for_new_designs: bool = False  # as its maker says

    @property
    def status(self) -> str:
        return "not recommended for new design" if self.not_for_new_designs else ""

    @property
    def has_own_fets(self) -> bool:
        return "fet_resistance" in self.figures

    @property
    def is_for_lifepo4(self) -> bool:
        return self.figures["overcharge_detect"].typ < _LEAST_LI_ION_MV

    @property
    def full_cell_mv(self) -> int:
        """Returns where an ordinary charger for this part's chemistry leaves a cell."""
        return 3600 if self.is_for_lifepo4 else 4200

    @property
    def has_wide_limits(self) -> bool:
        return any(figure.wide for figure in self.figures.values())

    def widened(self) -> "Part":
        return replace(self, figures={name: figure.widened() for name, figure in self.figures.items()})

    def window(self, name: str) -> tuple[int, int, int]:
        """Returns (low, typical, high) of a figure, with amperes turned into millivolts at the sense pin."""
        figure = self.figures[name]
        low, high = figure.window()
        if figure.dimension.suffix != "ma":
            return low, figure.typ, high
        uohm = self.figures["fet_resistance"].typ
        return sense_mv(low, uohm), sense_mv(figure.typ, uohm), sense_mv(high, uohm)

    def in_millivolts(self, name: str) -> Figure:
        """Returns a level that is given in amperes, as it appears across the part's own FETs."""
        figure, (low, typ, high) = self.figures[name], self.window(name)
        why = f"The drop across the FETs of {self.name}."
        return Figure(
            VOLTAGE, typ, None if figure.min is None else low, None if figure.max is None else high, why
        )

    def charge_off_short(self) -> Figure | None:
        """Returns the short level with the charge gate off: the file's, or else what the rules make of it."""
        if self.options["overcharge_masks_current"]:
            return None
        if "short_detect_charge_off" in self.figures:
            return self.figures["short_detect_charge_off"]
        low, typ, high = (max(mv, CHARGE_OFF_SHORT_MV) for mv in self.window("short_detect"))
        why = (
            f"The short level, but at least {VOLTAGE.show(CHARGE_OFF_SHORT_MV)}, "
            "so that a load through the charge FET's diode is no short."
        )
        return Figure(VOLTAGE, typ, low, high, why)


def sense_mv(current_ma: int, fets_uohm: int) -> int:
    return round(current_ma * fets_uohm / 1_000_000)
