"""What the owner of a board connects and measures. A person does it, or a script does in a simulation."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

LOAD_OHM = 10
WEAK_OHM = 100e3
HOT_OHM = 1e3
TAP_OHM = 470  # two of these split the supply into two cells
DIVIDER_OHM = {1: (1e3, 470), 2: (2.2e3, 470)}  # by cells; they put about 1.2 V on sense while a gate is off
WIRE_OHM = 0.01


@dataclass(frozen=True)
class Hookup:
    """A hookup is everything that is connected to the host or the FET board."""

    supply_v: float  # between B+ and B-; 0 is switched off
    load_ohm: float | None = None  # from B+ to P-
    return_ohm: float | None = None  # from P- to B-
    cable_in: bool = True
    hot: bool = False  # HOT_OHM is held across the thermistor

    def directions(self, before: "Hookup | None") -> list[str]:
        """Says what to change to get here. With nothing before, it says all of it."""
        found = []
        if before is None or (self.load_ohm, self.return_ohm) != (before.load_ohm, before.return_ohm):
            found.append(self._pack_directions())
        if before is None or self.cable_in != before.cable_in:
            found.append("Plug the cable into J3." if self.cable_in else "Unplug the cable at J3.")
        if before is None or self.supply_v != before.supply_v:
            found.append(
                f"Set the supply to {self.supply_v:.2f} V." if self.supply_v else "Switch the supply off."
            )
        if self.hot:
            found.append(f"Hold {ohms(HOT_OHM)} across RT1, on the FET board.")
        return found

    def _pack_directions(self) -> str:
        wanted = []
        if self.load_ohm:
            wanted.append(f"{ohms(self.load_ohm)} from B+ to P-")
        if self.return_ohm:
            wanted.append(
                f"{'a wire' if self.return_ohm == WIRE_OHM else ohms(self.return_ohm)} from P- to B-"
            )
        if not wanted:
            return "Take everything off P-."
        return f"Connect {' and '.join(wanted)}. Take anything else off P-."


class Meter(NamedTuple):
    """Each probe goes to a terminal such as P-, a test point such as VREF, or a pin such as U2.1."""

    plus: str
    minus: str = "GND"
    unit: str = "V"  # or "mV"

    @property
    def names(self) -> list[str]:
        return [end.replace(".", " pin ") for end in (self.plus, self.minus)]


class Owner(Protocol):
    def connect(self, hookup: Hookup, directions: list[str]) -> None:
        """Returns once it is done."""

    def measure(self, meter: Meter) -> float:
        """Returns the reading, in the meter's unit."""


def ohms(ohm: float) -> str:
    return f"{ohm / 1e3:g} kΩ" if ohm >= 1e3 else f"{ohm:g} Ω"


def resistors(cells: int) -> str:
    values = {WEAK_OHM, HOT_OHM, *DIVIDER_OHM[cells]}
    found = f"{ohms(LOAD_OHM)} (10 W), {', '.join(map(ohms, sorted(values)))}"
    return f"{found}, and two more of {ohms(TAP_OHM)}" if cells == 2 else found
