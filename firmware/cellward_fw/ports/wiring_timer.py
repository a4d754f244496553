"""Runs the wiring checks on a board. They have a soft timer of their own, which the tick watches."""

import time
from array import array

from machine import Pin

from ..engine.tick_timing import ESP32, RP2
from ..settings import is_rp2
from ..shim import const, micropython, ptr32
from . import timers, wiring
from .wiring import check

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SETTLE_US = const(600)  # from a probe's edge until an open lead has followed it
_STOPPED_US = const(900_000)  # with the longest check, a fault is still named within a second

# As in other modules: viper folds only this module's constants.
_CLOCK_MASK = const(0x3FFFFFFF)
_WIRING_FAULT = const(16)
_RAW = const(13)
_RAW_US = const(17)
_TICK_COUNT = const(19)
_LAST_OUTPUTS = const(20)
_TRIP_COUNT = const(33)
_WIRING_ALARM = const(37)
_WIRING_DUE = const(38)
_FAULT_MASK = const(15)
_PROBE_SENSE = const(16)
_PROBE_CELLS = const(32)

_PROBED_US = const(0)
_VC_WORD = const(1)  # which raw reading is the VC lead's
_RUNNING = const(2)
_STOPPED_TICKS = const(3)


class WiringTimer:
    """Making one touches no hardware. On an ESP32 it takes Timer 1."""

    def __init__(self, settings: "dict[str, Any]", channels: "array[int]") -> None:
        self._board = settings["board"]
        self._channels = channels
        self._checks = wiring.make_words(settings)
        self._is_rp2 = is_rp2(self._board["chip"])
        vc_word = _RAW + (1 if settings["part"]["cells"] == 2 else 3)
        self._words = array("i", (0, vc_word, 0, _STOPPED_US // (RP2 if self._is_rp2 else ESP32).period_us))
        channels[_WIRING_DUE] = self._words[_STOPPED_TICKS]
        self._timer_number = -1 if self._is_rp2 else 1

    def start(self) -> None:
        pins = self._board["wiring"]
        self._charge_is_off = Pin(pins["charge_is_off"], Pin.IN, Pin.PULL_UP)
        self._discharge_is_off = Pin(pins["discharge_is_off"], Pin.IN, Pin.PULL_UP)
        self._cable_out = Pin(pins["cable_out"], Pin.IN)  # the board pulls it up
        if self._is_rp2:
            self._cable_out.init(Pin.IN, Pin.PULL_UP)  # or the pad's own pull-down would fight that
        self._probe_sense = Pin(pins["probe_sense"], Pin.OUT, value=0)
        self._probe_cells = Pin(pins["probe_cells"], Pin.OUT, value=0)
        self._words[_PROBED_US] = time.ticks_us() & _CLOCK_MASK
        self._words[_RUNNING] = 1
        timers.call_every(self._timer_number, 1000 * wiring.PERIOD_MS, self._check)

    def stop(self) -> None:
        if self._words[_RUNNING]:
            self._words[_RUNNING] = 0
            timers.stop_calling(self._timer_number)
            self._probe_sense.value(0)
            self._probe_cells.value(0)

    def fault(self) -> str:
        """Returns empty text if there is no fault."""
        stopped = "the wiring checks have stopped" if self._channels[_WIRING_ALARM] else ""
        return wiring.fault(self._checks) or stopped

    @micropython.viper
    def _check(self, _timer: object) -> int:
        """This is viper, because Ctrl-C can land in a bytecode callback and be lost."""
        w = ptr32(self._words)
        m = ptr32(self._channels)
        # Callbacks that were held up come in a burst, before any new reading.
        if not w[_RUNNING] or (m[_RAW_US] - w[_PROBED_US] - _SETTLE_US) & _CLOCK_MASK > _CLOCK_MASK >> 1:
            return 0
        pins = int(self._charge_is_off.value()) | int(self._discharge_is_off.value()) << 1
        pins |= int(self._cable_out.value()) << 2
        found = int(
            check(self._checks, pins, m[_LAST_OUTPUTS], m[_TRIP_COUNT], m[_RAW], m[w[_VC_WORD]], m[_RAW + 2])
        )
        m[_WIRING_DUE] = (m[_TICK_COUNT] + w[_STOPPED_TICKS] & _CLOCK_MASK) + 1
        m[_WIRING_ALARM] = _WIRING_FAULT if found & _FAULT_MASK else 0
        self._probe_sense.value(found & _PROBE_SENSE)
        self._probe_cells.value(found & _PROBE_CELLS)
        w[_PROBED_US] = int(time.ticks_us()) & _CLOCK_MASK
        return 0
