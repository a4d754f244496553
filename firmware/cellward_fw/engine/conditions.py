"""The vocabulary that rules are written in."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Signals, in the order in which the kernel stores them.
HIGHEST_CELL = 0
LOWEST_CELL = 1
VDD = 2
SENSE = 3
HEADROOM = 4  # VDD - sense: the voltage across the pack's terminals
TEMPERATURE = 5

# Alarms: what a port knows and the samples do not show.
GUARD_TRIPPED = 1
INPUT_AT_RAIL = 2
SAMPLING_STOPPED = 4
TICK_MISSED = 8
WIRING_FAULT = 16

ABOVE = "above"
BELOW = "below"
AT_LEAST = "at least"
AT_MOST = "at most"


class Rule:
    """When every condition has held for `delay_us`, set and clear state flags.

    A condition is (signal, comparison, level), in millivolts or millidegrees. The rule is armed
    while all flags of `during` and none of `unless` are set.
    `alarm` must be raised and `no_alarm` must not. `says` replaces the explanation that the
    conditions give, and a `quiet` rule is bookkeeping that leaves no event. A `sharp` rule is
    judged with no response time. In a rule with a delay, the condition that is timed comes first.
    """

    def __init__(
        self,
        *conditions: "tuple[int, str, int]",
        delay_us: int = 0,
        sets: int = 0,
        clears: int = 0,
        during: int = 0,
        unless: int = 0,
        alarm: int = 0,
        no_alarm: int = 0,
        says: str = "",
        note: str = "",
        quiet: bool = False,
        sharp: bool = False,
    ) -> None:
        self.conditions = conditions
        self.delay_us = delay_us
        self.sets = sets
        self.clears = clears
        self.during = during
        self.unless = unless
        self.alarm = alarm
        self.no_alarm = no_alarm
        self.says = says
        self.note = note
        self.quiet = quiet
        self.sharp = sharp

    def could_be_armed(self, possible: int) -> bool:
        """Says whether some state that has only flags of `possible` arms it."""
        return not self.during & ~possible


def trip(flag: int, *conditions: "tuple[int, str, int]", **details: "Any") -> Rule:
    """Makes a rule that enters `flag`, and any flags of `sets` with it."""
    rule = Rule(*conditions, **details)
    rule.sets |= flag
    rule.unless |= flag
    return rule


def release(flag: int, *conditions: "tuple[int, str, int]", **details: "Any") -> Rule:
    """Makes a rule that leaves `flag`, and any flags of `clears` with it."""
    rule = Rule(*conditions, **details)
    rule.clears |= flag
    rule.during |= flag
    return rule
