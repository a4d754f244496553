"""A board: which pin does what, and how the front end scales each input."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cellward_fw.engine.tick_timing import TickTiming
from cellward_fw.settings import is_rp2

from .mcus import ESP32_LINEAR_V, MCUS

Pin = int | str  # a GPIO number, or a name in Blinka's `board` module

_ZERO_C_K = 273.15
_NTC_POINTS = 65
_NTC_RANGE_C = (-60, 300)
_ESP32_FULL_SCALE_V = 4.194304  # read_uv >> 6 fills 16 bits
_ESP32_STEP_V = 3.1 / 4096
_TIMER_SPAN = (0.1, 1.6)  # of the latch timer's time constant: where its tolerance holds
_RAIL_FRACTION = 0.996  # a saturated ADC does not always give its top code


@dataclass(frozen=True)
class Input:
    pin: Pin
    gain: float
    offset_v: float

    def adc_v(self, input_v: float) -> float:
        return self.gain * input_v + self.offset_v

    def input_v(self, adc_v: float) -> float:
        return (adc_v - self.offset_v) / self.gain

    def for_firmware(self) -> dict[str, Any]:
        return {"pin": self.pin, "gain_ppm": round(self.gain * 1e6), "offset_uv": round(self.offset_v * 1e6)}


@dataclass(frozen=True)
class Thermistor:
    """The NTC runs from `supply_v` to the pin, with `series_ohm` from the pin to ground."""

    pin: Pin
    ntc_ohm: float
    ntc_beta: float
    series_ohm: float
    supply_v: float
    offset_v: float  # added between that divider and the ADC
    open_c: float  # a colder reading is taken for a broken lead

    def adc_v(self, temp_c: float) -> float:
        temp_k = max(temp_c, _NTC_RANGE_C[0]) + _ZERO_C_K
        ohm = self.ntc_ohm * math.exp(self.ntc_beta * (1 / temp_k - 1 / (25 + _ZERO_C_K)))
        return self.offset_v + self.supply_v * self.series_ohm / (self.series_ohm + ohm)

    def temp_c(self, adc_v: float) -> float:
        coldest, hottest = map(self.adc_v, _NTC_RANGE_C)
        ohm = self.series_ohm * (self.supply_v / (min(max(adc_v, coldest), hottest) - self.offset_v) - 1)
        return 1 / (math.log(ohm / self.ntc_ohm) / self.ntc_beta + 1 / (25 + _ZERO_C_K)) - _ZERO_C_K


@dataclass(frozen=True)
class Latch:
    """The test PCB's comparator trips at `level_gain * duty + level_offset_v` on sense."""

    level: int
    tripped: int
    rearm: int
    level_gain: float
    level_offset_v: float
    level_settle_ms: int
    delay_us: int  # where it is fixed
    delay: int | None  # else the pin whose PWM sets it,
    timer_us: int  # against a ramp with this time constant
    tolerance_pct: float
    level_error_v: float

    @property
    def pins(self) -> dict[str, int]:
        found = {"level": self.level, "tripped": self.tripped, "rearm": self.rearm}
        return found if self.delay is None else found | {"delay": self.delay}

    @property
    def delays_us(self) -> tuple[int, int]:
        """These are the shortest and the longest delay that it can be set to."""
        if self.delay is None:
            return self.delay_us, self.delay_us
        return round(_TIMER_SPAN[0] * self.timer_us), round(_TIMER_SPAN[1] * self.timer_us)

    def level_range_mv(self, level_mv: int) -> tuple[int, int]:
        error_mv = math.ceil(level_mv * self.tolerance_pct / 100 + 1000 * self.level_error_v)
        return level_mv - error_mv, level_mv + error_mv

    def delay_range_us(self, wanted_us: int) -> tuple[int, int]:
        delay_us = min(max(wanted_us, self.delays_us[0]), self.delays_us[1])
        error_us = math.ceil(delay_us * self.tolerance_pct / 100)
        return delay_us - error_us, delay_us + error_us


@dataclass(frozen=True)
class Board:
    name: str
    chip: str
    adc_ref_v: float | None  # ESP32 has a calibrated ADC and no reference to give
    adc_bits: int
    period_us: int | None  # Blinka's; a microcontroller's tick is fixed
    inputs: Mapping[str, Input]
    thermistor: Thermistor | None
    outputs: Mapping[str, Pin]
    latch: Latch | None
    wiring: Mapping[str, int]  # the pins of the wiring checks; empty without them
    front_end_us: int
    charge_off_us: int
    tables: Mapping[str, Any]  # as read, for a board to hand back

    @property
    def is_rp2(self) -> bool:
        return is_rp2(self.chip)

    @property
    def timing(self) -> TickTiming:
        if self.period_us is None:
            return MCUS[self.chip].timing
        return TickTiming(self.period_us, window_us=0, work_us=self.period_us)

    @property
    def full_scale_v(self) -> float:
        return self.adc_ref_v or _ESP32_FULL_SCALE_V

    @property
    def adc_step_v(self) -> float:
        return self.adc_ref_v / (1 << self.adc_bits) if self.adc_ref_v else _ESP32_STEP_V

    @property
    def adc_span_v(self) -> tuple[float, float]:
        """Readings can be trusted over this span. A cell input at the top is a sensor fault."""
        return (0.0, self.adc_ref_v * _RAIL_FRACTION) if self.adc_ref_v else ESP32_LINEAR_V

    def span_v(self, name: str) -> tuple[float, float]:
        low, high = map(self.inputs[name].input_v, self.adc_span_v)
        return low, high

    def thermistor_for(self, cells: int) -> Thermistor | None:
        """The thermistor may share VC's pin, which only a one-cell part leaves free."""
        shared = self.thermistor and "vc" in self.inputs and self.thermistor.pin == self.inputs["vc"].pin
        return None if shared and cells == 2 else self.thermistor

    def for_firmware(self) -> dict[str, Any]:
        """The result has integers only: a board's floats have seven digits, and it rewrites its settings."""
        inputs = {name: entry.for_firmware() for name, entry in self.inputs.items()}
        if ntc := self.thermistor:
            steps_v = (self.full_scale_v * point / (_NTC_POINTS - 1) for point in range(_NTC_POINTS))
            open_v = ntc.adc_v(ntc.open_c)
            inputs["temp"] = {
                "pin": ntc.pin,
                "table_mc": [round(1000 * ntc.temp_c(adc_v)) for adc_v in steps_v],
                "open_raw": self._raw(open_v) if open_v > self.adc_span_v[0] else 0,
            }
        board: dict[str, Any] = {
            "name": self.name,
            "chip": self.chip,
            "full_scale_uv": round(self.full_scale_v * 1e6),
            "rail_raw": self._raw(self.adc_span_v[1]),
            "inputs": inputs,
            "outputs": dict(self.outputs),
        }
        if latch := self.latch:
            board["latch"] = {
                **latch.pins,
                "span_mv": round(1000 * latch.level_gain),
                "offset_mv": round(1000 * latch.level_offset_v),
                "settle_ms": latch.level_settle_ms,
            }
            if latch.delay is not None:
                shortest_us, longest_us = latch.delays_us
                board["latch"].update(timer_us=latch.timer_us, shortest_us=shortest_us, longest_us=longest_us)
        if self.wiring:
            board["wiring"] = dict(self.wiring)
        return board

    def _raw(self, adc_v: float) -> int:
        return round(adc_v / self.full_scale_v * 65536)
