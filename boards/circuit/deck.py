"""The circuit as SPICE cards, at one corner of its tolerances.

The main board's ground is node 0. The nets at the cable's far end carry the prefix `H_`, for host.
"""

import random
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from . import design
from .model import Part, Spread

RAIL_V = Spread(3.3, 3.4, 3.2, drift=0.1)
LEADS = tuple(design.CABLE.nets.values())
_LEAD_OHM = 0.1


@dataclass(frozen=True)
class Corner:
    """A corner says where each quantity, named "R10.ohm" or "rail", lies between its limits -1 and +1."""

    rest: float = 0.0
    moved: Mapping[str, float] = field(default_factory=dict, hash=False)
    seed: int | None = None  # Puts every quantity at one of its limits, by lot.

    def value(self, name: str, spread: Spread) -> float:
        if name in self.moved:
            return spread.at(self.moved[name])
        if self.seed is not None:
            return spread.at(1 if random.Random(f"{self.seed} {name}").random() < 0.5 else -1)
        return spread.at(self.rest)


NOMINAL, FAST, SLOW = Corner(), Corner(-1), Corner(1)
# All fast and all slow bound the RC times; the mixed ones look for what those two miss.
CORNERS = (FAST, SLOW, Corner(seed=1), Corner(seed=2))


@dataclass(frozen=True)
class Build:
    """A build is the main board, and what is at the far end of its cable."""

    mcu: str  # "pico" or "esp32".
    pack_terminal: str = ""  # The FET board's net that is the pack's negative; "" for the adapter.
    without: str = ""  # A reference to leave out, as a fault.
    backwards: bool = False  # The cable joins the first pin to the last.
    # Nets of the far end that are wired to the wrong place, and the host's net that each one meets.
    miswired: Mapping[str, str] = field(default_factory=dict, hash=False)

    def parts(self) -> list[Part]:
        found = design.fitted("main", self.mcu) + design.STRAYS + self._far_end()
        return [each for each in found if each.ref != self.without]

    def leads(self) -> dict[str, str]:
        """Maps each of the cable's nets to the net that it reaches."""
        socket, pins = self._far_end()[0], list(design.CABLE.device.pads)
        far_pins = dict(zip(pins, reversed(pins) if self.backwards else pins, strict=True))
        return {
            net: socket.nets[far_pins[pin]]
            for pin, net in design.CABLE.nets.items()
            if far_pins[pin] in socket.nets
        }

    def _far_end(self) -> list[Part]:
        return [
            replace(
                each,
                ref=f"H_{each.ref}",
                nets={pin: f"H_{self.miswired.get(net, net)}" for pin, net in each.nets.items()},
            )
            for each in design.fitted("fets" if self.pack_terminal else "adapter")
        ]


PICO, ESP32 = Build("pico"), Build("esp32")


def node(net: str) -> str:
    return {"GND": "0", "+3V3": "P3V3"}.get(net, net)


def pin_node(part: Part, pin: str) -> str:
    return node(part.nets.get(pin, f"{part.ref}_{pin}"))


def card(part: Part, corner: Corner) -> str:
    values = (
        f"{name}={corner.value(f'{part.ref}.{name}', spread):.7g}"
        for name, spread in part.device.params.items()
    )
    nodes = (pin_node(part, pin) for pin in part.device.pads)
    return " ".join([f"X{part.ref}", *nodes, part.device.model, *values])


def board_cards(build: Build, corner: Corner) -> str:
    cards = [card(each, corner) for each in build.parts() if each.device.model]
    cards += [f"Rlead_{net} {node(net)} {far} {_LEAD_OHM}" for net, far in build.leads().items()]
    return "\n".join(cards)


def quantities(parts: list[Part]) -> dict[str, Spread]:
    """Returns everything that varies in these parts, and the supply."""
    found = {f"{each.ref}.{name}": spread for each in parts for name, spread in each.device.params.items()}
    return found | {"rail": RAIL_V}
