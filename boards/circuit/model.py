"""The vocabulary in which the circuit is described."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Spread:
    """This quantity differs from part to part. `fast` and `slow` are its two limits."""

    nominal: float
    fast: float
    slow: float
    drift: float = 0.0  # How far it may move after calibration.

    def at(self, position: float) -> float:
        """Returns the value at -1 (fast limit), 0 (nominal) or +1 (slow limit)."""
        limit = self.slow if position > 0 else self.fast
        return self.nominal + abs(position) * (limit - self.nominal)


@dataclass(frozen=True)
class Rating:
    """This is the absolute maximum range of one pin against another."""

    pin: str
    against: str
    low_v: float
    high_v: float


@dataclass(frozen=True)
class Order:
    """This says how to buy a device."""

    maker: str
    mpn: str
    lcsc: str = ""  # Blank where no number could be confirmed.
    usd: float = 0.0  # JLCPCB's price on 21 May 2026, or an estimate if it has no number there.
    listed: bool = False  # On JLCPCB's basic or preferred list.
    alternate: "Order | None" = None  # Fits the same pads, for a part that had fewer than 1,000 in stock.


@dataclass(frozen=True)
class Device:
    value: str
    order: Order | None  # None for bare copper, such as a test point.
    footprint: str
    pads: Mapping[str, str]  # Pin name to pad numbers, in the order of the model's ports.
    model: str = ""  # A subcircuit of models.lib.
    params: Mapping[str, Spread] = field(default_factory=dict)
    ratings: tuple[Rating, ...] = ()
    power_w: float = 0.0


@dataclass(frozen=True)
class Part:
    """A part is a device on a board."""

    ref: str
    device: Device
    nets: Mapping[str, str]  # Pin name to net. An unconnected pin is absent.
    build: str = ""  # Fitted only in this build.

    def pad_nets(self) -> dict[str, str]:
        return {pad: net for pin, net in self.nets.items() for pad in self.device.pads[pin].split(",")}


def part(ref: str, device: Device, nets: str, build: str = "") -> Part:
    """Wire a device: `nets` names one net for each of its pins, in their order, or "-" for none."""
    pairs = zip(device.pads, nets.split(), strict=True)
    return Part(ref, device, {pin: net for pin, net in pairs if net != "-"}, build)
