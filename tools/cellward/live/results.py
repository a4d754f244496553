"""What a board tells, typed. The fields have the names of docs/protocol.md."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

from cellward_fw.engine import states
from cellward_fw.engine.explain import duration, thousandths
from cellward_fw.engine.kernel import CLOCK_MASK

from ..errors import CellwardError, suggest
from ..parts.fets import ROOM_C, FetPair
from ..targets import seconds

FLAGS = {states.name(1 << bit): 1 << bit for bit in range(15)}
READINGS = {"cell1_mv": "cell 1", "cell2_mv": "cell 2", "sense_mv": "sense", "temp_mc": "temperature"}


def shown(key: str, value: int) -> str:
    """Shows one of READINGS, with its unit."""
    return f"{value / 1000:.1f} °C" if key == "temp_mc" else f"{thousandths(value)} V"


def _known(kind: Any, reply: Mapping[str, Any]) -> dict[str, Any]:
    """A newer firmware may send more keys, and an older one fewer."""
    return {entry.name: reply[entry.name] for entry in fields(kind) if entry.name in reply.keys() - {"reply"}}


def names_in(state: str) -> set[str]:
    """Returns the states that `state` joins. Power-down is the deeper stage of overdischarge."""
    names = set(state.split("+"))
    return names | {"overdischarge"} if "power_down" in names else names


def label_of(state: str, real: str | None, forced: bool) -> str:
    """Returns the state, marked where a force has a part in it.

    An example is "overcharge (real), overdischarge (forced)".
    """
    if real is None:  # the firmware is too old to tell
        return f"{state} (forced)" if forced else state
    names = state.split("+")
    unreal = "+".join(name for name in names if name not in {"normal", *names_in(real)})
    if not unreal:
        return f"{state} (real, and forced too)" if forced else state
    mark = f"{unreal} (forced)" if forced else f"{unreal} (left by a force)"
    return mark if real == "normal" else f"{real} (real), {mark}"


def gates_in(state: str) -> tuple[bool, bool]:
    """Returns (charge, discharge) in that state, for an event, which does not say."""
    flags = sum(FLAGS.get(name, 0) for name in names_in(state))
    return not flags & states.CHARGE_OFF, not flags & states.DISCHARGE_OFF


@dataclass(frozen=True, kw_only=True)
class Status:
    """A board that could not start has only `state`, the gates and `fault`."""

    state: str
    charge: bool
    discharge: bool
    forced: str | None = None
    real: str | None = None
    no_release: str | None = None
    loan: bool = False
    stored_part: str | None = None
    version: str | None = None
    fault: str | None = None
    sensor_fault: str | None = None
    part: str = ""
    cells: int = 0
    board: str = ""
    calibrated: tuple[str, ...] = ()
    time_us: int = 0
    cell1_mv: int | None = None
    cell2_mv: int | None = None
    sense_mv: int | None = None
    temp_mc: int | None = None
    ticks: int = 0
    trips: int = 0
    events: int = 0
    protocol: int = 1
    reply: Mapping[str, Any] = field(repr=False, compare=False)

    @classmethod
    def of(cls, reply: Mapping[str, Any]) -> Self:
        known = _known(cls, {**reply, "calibrated": tuple(reply.get("calibrated", ()))})
        return cls(**known, reply=reply)

    @property
    def label(self) -> str:
        return label_of(self.state, self.real, bool(self.forced))


@dataclass(frozen=True, kw_only=True)
class Reading:
    """These are the inputs at one tick of a capture. One that the part does not use is None."""

    time_us: int  # rises to 0 at the trip
    clock_us: int  # the board's own, which wraps
    cell1_mv: int
    cell2_mv: int | None
    sense_mv: int
    temp_mc: int | None


@dataclass(frozen=True, kw_only=True)
class Event:
    """An event is a trip or a release, with the state after it and the readings at that moment."""

    number: int
    time_us: int
    state: str
    why: str
    forced: bool = False
    real: str | None = None
    cell1_mv: int
    cell2_mv: int | None
    sense_mv: int
    temp_mc: int | None
    reply: Mapping[str, Any] = field(repr=False, compare=False)

    @classmethod
    def of(cls, reply: Mapping[str, Any]) -> Self:
        return cls(**_known(cls, reply), reply=reply)

    @property
    def label(self) -> str:
        return label_of(self.state, self.real, self.forced)

    def __str__(self) -> str:
        return f"{seconds(self.time_us)}  {self.label}  {self.why}"


@dataclass(frozen=True, kw_only=True)
class Delay:
    """This says how far one protection's delay has run, at the most."""

    state: str
    why: str
    longest_us: int
    delay_us: int

    @property
    def share(self) -> float:
        """The share runs from 0, for a delay that never began, to 1, for a trip."""
        return min(self.longest_us / self.delay_us, 1.0) if self.delay_us else 0.0

    @property
    def progress(self) -> str:
        """Returns how far the delay has run, as in "5.1 of 7 ms"."""
        whole, unit = duration(self.delay_us).split()
        scale = {"s": 1e6, "ms": 1e3, "us": 1}[unit]
        return f"{round(self.longest_us / scale, 3):g} of {float(whole):g} {unit.replace('us', 'µs')}"

    def __str__(self) -> str:
        return f"{self.state}: {self.progress}"


@dataclass(frozen=True, kw_only=True)
class Level:
    """This says how far an input has stayed from one protection's level. The margin is 0 if it reached it."""

    name: str
    level: int
    margin: int
    unit: str  # of both: "mV", or "mC" for millidegrees
    margin_a: float | None = None  # of a sense level, if the FETs are known

    def show(self, value: int) -> str:
        return shown("temp_mc" if self.unit == "mC" else "sense_mv", value)

    @property
    def shown_margin(self) -> str:
        margin = self.show(self.margin)
        return margin if self.margin_a is None else f"{margin} ({self.margin_a:.3g} A)"

    def __str__(self) -> str:
        return f"{self.name}: {self.shown_margin} from {self.show(self.level)}"


# Each protection's inputs, and 1 if it trips above its level. The names are those that `compare` uses.
_CELLS = ("cell1_mv", "cell2_mv")
_WATCHED = {
    "overcharge": (_CELLS, 1),
    "overdischarge": (_CELLS, -1),
    "overcurrent": (("sense_mv",), 1),
    "overcurrent2": (("sense_mv",), 1),
    "short": (("sense_mv",), 1),
    "charge_overcurrent": (("sense_mv",), -1),
    "overtemperature": (("temp_mc",), 1),
}


def _levels(
    inputs: Mapping[str, Sequence[int] | None], part: Mapping[str, int], fets: FetPair | None
) -> Iterator[Level]:
    lowest_vdd_v = sum(span[0] for key in _CELLS if (span := inputs.get(key))) / 1000
    for name, (keys, sign) in _WATCHED.items():
        unit = "mC" if "temp_mc" in keys else "mV"
        level = part.get(f"{name}_detect_{unit.lower()}")
        extremes = [value for key in keys for value in inputs.get(key) or ()]
        if level is not None and extremes:
            margin = max(0, min(sign * (level - value) for value in extremes))
            margin_a = None
            if fets and "sense_mv" in keys:  # the board's own temperature says nothing of the FETs'
                margin_a = round(fets.margin_a(margin / 1000, level / 1000, lowest_vdd_v, ROOM_C), 3)
            yield Level(name=name, level=level, margin=margin, unit=unit, margin_a=margin_a)


@dataclass(frozen=True, kw_only=True)
class Margins:
    """It has each input's (lowest, highest), each delay and each level's distance, since the last clear."""

    inputs: Mapping[str, tuple[int, int] | None]
    delays: tuple[Delay, ...]
    levels: tuple[Level, ...] = ()
    reply: Mapping[str, Any] = field(repr=False, compare=False)

    @classmethod
    def of(
        cls, reply: Mapping[str, Any], part: Mapping[str, int] | None = None, fets: FetPair | None = None
    ) -> Self:
        """`part` has the figures of the board's settings."""
        return cls(
            levels=tuple(_levels(reply["inputs"], part or {}, fets)),
            inputs={key: (span[0], span[1]) if span else None for key, span in reply["inputs"].items()},
            delays=tuple(Delay(**_known(Delay, delay)) for delay in reply["delays"]),
            reply=reply,
        )

    def margin(self, name: str) -> int:
        """Returns the distance to this protection's level, in millivolts or millidegrees."""
        margins = {level.name: level.margin for level in self.levels}
        if name not in margins:
            raise CellwardError(f"this board has no level {name!r}; {suggest(name, margins)}")
        return margins[name]

    @property
    def nearest(self) -> Delay | None:
        """Returns the delay that has run furthest, if any has begun."""
        return max((delay for delay in self.delays if delay.share), key=lambda d: d.share, default=None)


def trip_event(capture: Sequence[Reading], events: Sequence[Event]) -> Event | None:
    """Returns the event of the trip that a capture ends with, if the log still holds it."""
    at_trip = [event for event in events if capture and event.time_us & CLOCK_MASK == capture[-1].clock_us]
    return at_trip[-1] if at_trip else None
