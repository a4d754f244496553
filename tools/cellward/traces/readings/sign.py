"""Giving current its sign, from a mode column or the voltage, and naming the other signs that it may have."""

from collections.abc import Iterator

import numpy as np

from ...remarks import Doubt
from ..block import IDLE_A, Floats, Ints, nearest
from ..columns import Field, Plan, column_flag, direction_of, unit_choice
from ..messages import Choice, quoted
from ..rows import Rows, cells_at
from .polarity import Polarity, VoltageSigns

_AS_LOGGED = "--column sign=none"
_SMALL_A = 0.1  # trips nothing, whatever its unit


class Signer:
    """A signer makes one pass over a file that has a current."""

    def __init__(self, plan: Plan, remarked: bool) -> None:
        self._remarked = remarked  # or the evidence need not be gathered
        self._plan = plan
        self._current = current = plan.fields["current"]
        self._logged, self._signed = Polarity(), Polarity()
        self._sums_a = {1: 0.0, -1: 0.0}  # of the rows that are said to charge, and to discharge
        self._unsaid_a = 0.0  # the most current in any other row
        self._modes: set[int] = set()  # a status that never changes says little
        self._turned = False  # some row's sign is not the one that was logged
        self._source, name = plan.sign, current.pick.column.name
        voltage = plan.voltage.pick.column if plan.voltage else None
        if not plan.sign and not plan.sign_asked:
            if name.count("discharg") == name.count("charg") == 1:
                self._source = current.pick.column
            elif plan.voltage and not plan.options.flip_current and _lacks_sign(plan.voltage, current):
                self._source = voltage
        self._by_voltage = VoltageSigns() if voltage and self._source == voltage else None

    def signed(self, rows: Rows, cell_mv: Ints, logged_a: Floats) -> Floats:
        if self._plan.options.flip_current:
            logged_a = -logged_a
        if self._remarked or self._source:
            self._logged.add(cell_mv, logged_a)
        if not self._source:
            return logged_a
        if self._by_voltage:
            current_a = self._by_voltage.signed(cell_mv, logged_a)
        elif self._plan.sign:
            words = cells_at(rows, self._source.index)
            modes = {word: direction_of(word) or 0 for word in set(words)}
            self._modes.update(modes.values())
            current_a = self._by_mode(np.array([modes[word] for word in words]), logged_a)
        else:
            current_a = self._by_mode(np.full(len(rows), -1), logged_a)
        self._turned = self._turned or not np.array_equal(current_a, logged_a)
        self._signed.add(cell_mv, current_a)
        return current_a

    def _by_mode(self, modes: Ints, current_a: Floats) -> Floats:
        """A mode's rows turn round together, so that a pulse the other way stays the other way."""
        self._unsaid_a = max(self._unsaid_a, np.abs(current_a[modes == 0]).max(initial=0))
        has_sign = self._logged.has_sign and not self._plan.sign_asked
        for mode in self._sums_a:
            self._sums_a[mode] += current_a[modes == mode].sum()
            if self._sums_a[mode] * mode <= -IDLE_A and not has_sign:
                current_a = np.where(modes == mode, -current_a, current_a)
        return current_a

    def remarks(self) -> Iterator[str]:
        pick, result = self._current.pick, self._signed if self._source else self._logged
        # A few stray steps prove nothing against a current that has a sign of its own.
        belied = result.agreement < 0 or (result.steps_differ and not self._logged.has_sign)
        if self._source and self._turned:
            yield f"current takes its sign from {quoted(self._source.label)}"
        if not self._plan.sign_asked:
            yield from self._choices(result, belied)
        elif self._source and belied:
            yield Doubt(
                f"the voltage moves against the sign that {quoted(self._source.label)} gives the current"
            )
        if pick.assumed and result.peak_a > _SMALL_A and not result.shows_amperes:
            yield unit_choice("current", pick, "mA")

    def _choices(self, result: Polarity, belied: bool) -> Iterator[Choice]:
        label, flipped, voltage = self._current.label, self._plan.options.flip_current, self._plan.voltage
        flip = "--no-flip-current" if flipped else "--flip-current"
        if self._source or result.is_mixed:  # or the sign would be changed, or doubted, all over again
            flip += f" {_AS_LOGGED}"
        by_voltage = column_flag("sign", voltage.pick.column) if voltage else ""
        unsaid = not self._source or len(self._modes) == 1 or self._unsaid_a > max(IDLE_A, result.peak_a / 10)
        if self._by_voltage:
            text = f"{label} has no sign, so each spell of current took the one that the voltage shows"
            yield Choice.of(text, [_AS_LOGGED, flip] if belied else [_AS_LOGGED], by_voltage)
        elif unsaid and voltage and result.is_one_way and result.is_mixed:
            text = f"{label} never changes direction, though the voltage shows both charge and discharge"
            yield Choice.of(text, [by_voltage, flip], _AS_LOGGED)
        elif self._turned and (belied or not (result.agreement or self._logged.is_one_way)):
            keep = column_flag("sign", self._plan.sign) if self._plan.sign else ""
            yield Choice.of(
                f"{label} was turned round, and the voltage does not bear that out", [_AS_LOGGED], keep
            )
        elif belied:
            text = f"{label} keeps its sign, though the voltage falls when it says charge, or the reverse"
            yield Choice.of(text, [flip], _AS_LOGGED)
        elif unsaid and result.high_a > max(IDLE_A, -result.low_a) and not result.agreement and not flipped:
            yield Choice.of(
                f"{label} was read as a charge, and no voltage bears that out", [flip], _AS_LOGGED
            )


def _lacks_sign(voltage: Field, current: Field) -> bool:
    """In the first records, the voltage plainly shows both directions, and settles every spell of current."""
    cell_v, current_a = voltage.first_readings(), current.first_readings()
    read = ~np.isnan(cell_v + current_a)
    if not read.any():
        return False
    cell_mv, logged, signed = nearest(cell_v[read] * 1000), Polarity(), Polarity()
    logged.add(cell_mv, current_a[read])
    signed.add(cell_mv, VoltageSigns().signed(cell_mv, current_a[read]))
    return logged.is_one_way and logged.steps_differ and signed.agreement > 0 and not signed.steps_differ
