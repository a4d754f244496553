"""What each self-test drives, and for how long. The host gives the verdicts. This module needs no hardware.

A script is a list of steps. Each step holds some outputs for a time, and begins with a heartbeat.
"""

from ..engine.states import CHARGE, DISCHARGE, PULL_DOWN, PULL_UP
from ..shim import const

# The outputs that the engine's word lacks.
BOTH_PROBES = const(48)  # sense's and the cells'
REARM = const(64)
PAUSED = const(128)  # no heartbeat after the step's first

# The inputs whose changes are timed, in the order of their bits.
INPUTS = ("charge_is_off", "discharge_is_off", "cable_out", "tripped")

DIODE_MV = 1500  # more than a body diode drops, so a short even with the charge gate off
LATCH_DELAY_US = 200
LATCH_LEVELS_MV = (200, 1000)  # where the `latch` script may be asked to try the level
_LOWEST = 0  # the latch's level or delay, as low as it goes
_HIGHEST = 2500  # likewise, in millivolts or microseconds
_BOTH = CHARGE | DISCHARGE


class Step:
    """Sense above `short_mv` for `delay_us` cuts the discharge gate: by the latch, or else by the player."""

    def __init__(
        self,
        name: str,
        outputs: int,
        hold_ms: int,
        short_mv: int = DIODE_MV,
        delay_us: int = LATCH_DELAY_US,
    ) -> None:
        self.name = name
        self.outputs = outputs
        self.hold_ms = hold_ms
        self.short_mv = short_mv
        self.delay_us = delay_us


PROBE = (Step("low", 0, 10), Step("high", BOTH_PROBES, 10))


def script(name: str, part: "dict[str, int]", level_mv: int = 0) -> "list[Step]":
    """`level_mv` is for the latch: what sense will be at with only the discharge gate on."""
    short_mv = part["short_detect_mv"]
    if name == "gates":
        return [
            Step("off", 0, 10),
            Step("rearm", REARM, 2),
            Step("discharge_on", DISCHARGE, 3),
            Step("charge_on", _BOTH, 3, short_mv),
            Step("level_raised", _BOTH, 2),
            Step("charge_off", DISCHARGE, 12),
            Step("discharge_off", 0, 12),
            Step("pull_down", PULL_DOWN, 10),
        ]
    if name == "heartbeat":
        return [
            Step("off", 0, 10, short_mv),
            Step("rearm", REARM, 2, short_mv),
            Step("on", _BOTH, 3, short_mv),
            Step("paused", _BOTH | PAUSED, 140, short_mv),
        ]
    if name == "pulls":
        # Long enough for a host's capacitors, and with the discharge gate off throughout.
        return [
            Step("rest", 0, 60),
            Step("pull_up", PULL_UP, 60),
            Step("charge_on", CHARGE, 60),
            Step("pull_down", PULL_DOWN, 60),
        ]
    if name == "latch":
        return _latch(level_mv, part["short_delay_us"])
    raise ValueError("the self-tests are gates, heartbeat, pulls and latch")


def latch_duties(latch: "dict[str, int]", step: Step) -> "tuple[int, int]":
    """Returns the 16-bit duties of the level's PWM and the delay's."""
    from ..esp32.latch_timing import delay_duty  # a Pico does not have this folder

    level = (step.short_mv - latch["offset_mv"]) * 65535 // latch["span_mv"]
    return min(max(0, level), 65535), delay_duty(latch, step.delay_us) if "delay" in latch else 0


def latch_bracket_mv(level_mv: int) -> "tuple[int, int]":
    """Returns levels that are surely below and above this one, at the latch's tolerance."""
    margin_mv = level_mv // 8 + 50
    return level_mv - margin_mv, level_mv + margin_mv


def _latch(level_mv: int, delay_us: int) -> "list[Step]":
    if not LATCH_LEVELS_MV[0] <= level_mv <= LATCH_LEVELS_MV[1]:
        raise ValueError("the latch is tried at %d to %d mV" % LATCH_LEVELS_MV)
    below_mv, above_mv = latch_bracket_mv(level_mv)
    return [
        Step("off", 0, 10, above_mv),
        Step("cleared", REARM, 2, above_mv),
        Step("level_above", DISCHARGE, 3, above_mv),
        Step("level_below", DISCHARGE, 3, below_mv),
        Step("delay_set", 0, 15, _LOWEST, delay_us),
        Step("cleared_again", REARM, 2, _LOWEST, delay_us),
        Step("delay", DISCHARGE, 3, _LOWEST, delay_us),
        # Each PWM has a filter of two stages. One that lacks a capacitor follows a jump too soon.
        Step("level_high", 0, 15, _HIGHEST, _LOWEST),
        Step("level_ready", REARM, 2, _HIGHEST, _LOWEST),
        Step("level_falls", DISCHARGE, 3, _LOWEST, _LOWEST),
        Step("delay_long", 0, 15, _LOWEST, _HIGHEST),
        Step("delay_ready", REARM, 2, _LOWEST, _HIGHEST),
        Step("longest_delay", DISCHARGE, 3, _LOWEST, _HIGHEST),
        Step("delay_falling", REARM, 2, _LOWEST, _LOWEST),
        Step("delay_falls", DISCHARGE, 3, _LOWEST, _LOWEST),
    ]
