"""What is asked of a controller, and how its answer is judged."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ..parts import Part
from ..units import CURRENT, TEMPERATURE, TIME, VOLTAGE, Dimension


class Resolution(NamedTuple):
    """This says how finely a target can be measured."""

    level_mv: int
    time_us: int
    temp_mc: int
    latency_us: int  # within which it does what has no delay
    sweep_step_mv: int
    longest_wait_us: int | None

    def of(self, dimension: Dimension) -> int:
        if dimension is TIME:
            return self.time_us
        return self.temp_mc if dimension is TEMPERATURE else self.level_mv


class Check(NamedTuple):
    name: str
    measure: Callable[[], int]
    expected: str | bool  # the figure whose window must hold the result, or the answer to a rule


class NoResult(Exception):
    """The controller did not do what the measurement needs of it. That is a miss."""


class Unmeasurable(Exception):
    """The part or the target leaves no way to measure this."""


@dataclass(frozen=True)
class Reading:
    """A reading is a figure in its dimension's whole unit, or a rule, with no dimension and 1 for yes."""

    name: str
    result: Literal["pass", "miss", "skipped"]
    dimension: Dimension | None
    measured: int | None
    min: int | None
    typ: int
    max: int | None
    note: str


def take(check: Check, part: Part, resolution: Resolution) -> Reading:
    dimension = low = high = None
    notes = []
    if isinstance(check.expected, bool):
        typ = int(check.expected)
    else:
        figure = part.figures[check.expected]
        dimension = VOLTAGE if figure.dimension is CURRENT else figure.dimension
        low, typ, high = part.window(check.expected)
        sides = [side for side in ("min", "max") if getattr(figure, side) is None]
        if figure.assumed:
            notes.append("assumed")
        if sides:
            notes.append(f"{' and '.join(sides)}: 5 % rule")
    try:
        measured = int(check.measure())
    except NoResult as reason:
        return Reading(check.name, "miss", dimension, None, low, typ, high, str(reason))
    except Unmeasurable as reason:
        return Reading(check.name, "skipped", dimension, None, low, typ, high, str(reason))
    if dimension is None or low is None or high is None:
        passed = measured == typ
    else:
        passed = low <= measured <= high
        # The firmware aims at typical, so half its readings lie beyond a limit that equals typical.
        allowed = resolution.of(dimension)
        if not passed and typ == (low if measured < low else high) and abs(measured - typ) <= allowed:
            passed = True
            notes.append(f"past the limit by no more than the resolution, {dimension.show(allowed)}")
    return Reading(
        check.name, "pass" if passed else "miss", dimension, measured, low, typ, high, "; ".join(notes)
    )
