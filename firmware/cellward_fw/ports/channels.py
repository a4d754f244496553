"""The part of the tick that all ports share: raw ADC readings in, the engine's outputs out.

A raw reading is 0 to 65535 across the board's `full_scale_uv`. Stored words are non-negative,
for the reason that stepping.py gives.
"""

from array import array

from ..engine.stepping import step_stored
from ..shim import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BIAS = const(1 << 20)
_GATES = const(3)

# As in other modules: viper folds only this module's constants.
_INPUT_AT_RAIL = const(2)
_WIRING_FAULT = const(16)
_LEVEL_BIAS = const(1 << 24)
_READ_SENSE = const(3)
_READ_TEMP = const(5)
_READ_CELL1 = const(6)
_READ_CELL2 = const(7)
_READ_US = const(8)
_READ_ALARMS = const(46)
_CHARGE_OFF_FLAGS = const(24)
_DISCHARGE_OFF_FLAGS = const(25)
_REAL = const(45)
_CHARGE = const(1)

# Each of VDD, VC and sense is (raw * span + fraction >> 16) + base.
_VDD_SPAN = const(0)
_VDD_FRACTION = const(1)
_VDD_BASE = const(2)
_VC_SPAN = const(3)
_VC_FRACTION = const(4)
_VC_BASE = const(5)
_SENSE_SPAN = const(6)
_SENSE_FRACTION = const(7)
_SENSE_BASE = const(8)
_HAS_VC = const(9)
_HAS_NTC = const(10)
_RAIL = const(11)
_NTC_OPEN = const(12)
RAW = const(13)  # of VDD, VC, sense and the NTC
RAW_US = const(17)
RAW_ALARMS = const(18)
TICK_COUNT = const(19)
LAST_OUTPUTS = const(20)
_LATEST = const(21)
_LIVE = const(22)  # the start of the ring that is being written
_NEXT = const(23)
_EXTREMES = const(24)  # the lowest and highest of cell 1, cell 2, sense and temperature
_FILLED = const(32)
TRIP_COUNT = const(33)
_KEPT = const(34)  # the start of the ring that ends at the last trip
_KEPT_NEXT = const(35)
_KEPT_FILLED = const(36)
WIRING_ALARM = const(37)  # written by the wiring checks, between ticks
WIRING_DUE = const(38)  # one more than the tick by which they must have run again, or 0
_KEPT_IS_REAL = const(39)  # and so no force may replace that ring
_NTC_TABLE = const(40)  # millidegrees at each 64th of full scale

_NTC_POINTS = const(65)
_SAMPLE_WORDS = const(5)  # now, cell 1, cell 2, sense, temperature
_RING_WORDS = const(640)
_RING_A = const(_NTC_TABLE + _NTC_POINTS)
_RING_B = const(_RING_A + _RING_WORDS)
_ROOM_MC = const(25_000)
_MAX_SPAN_MV = const(32_000)  # times 65535, it still fits a signed word

NAMES = ("vdd", "vc", "sense")


def scaling(settings: "dict[str, Any]", name: str) -> "tuple[int, int]":
    """Returns an input's (gain_ppm, offset_uv) as calibrated, or else as the board file gives it."""
    entry = settings["calibration"].get(name) or settings["board"]["inputs"][name]
    return entry["gain_ppm"], entry["offset_uv"]


def line(settings: "dict[str, Any]", name: str) -> "tuple[int, int]":
    """Returns (span_mv, base), where an input is at `raw * span_mv + base >> 16` millivolts."""
    gain_ppm, offset_uv = scaling(settings, name)
    span_mv = (settings["board"]["full_scale_uv"] * 1000 + gain_ppm // 2) // gain_ppm
    if not 0 < span_mv <= _MAX_SPAN_MV:
        raise ValueError("the %s input must span from 0 to 32 V" % name)
    return span_mv, 32768 - offset_uv * 65536_000 // gain_ppm


def raw_at(settings: "dict[str, Any]", name: str, input_mv: int) -> int:
    gain_ppm, offset_uv = scaling(settings, name)
    return int((input_mv * gain_ppm // 1000 + offset_uv) * 65536 // settings["board"]["full_scale_uv"])


def used_inputs(settings: "dict[str, Any]") -> "list[str]":
    """Returns the inputs that this part reads on this board."""
    part, inputs = settings["part"], settings["board"]["inputs"]
    names = ["vdd", "vc", "sense"] if part["cells"] == 2 else ["vdd", "sense"]
    for name in names:
        if name not in inputs:
            raise ValueError("the board has no %s input" % name)
    free = "temp" in inputs and all(inputs["temp"]["pin"] != inputs[name]["pin"] for name in names)
    return names + ["temp"] if free and "overtemperature_detect_mc" in part else names


def make_channels(settings: "dict[str, Any]") -> "array[int]":
    board = settings["board"]
    used = used_inputs(settings)
    words = array("i", bytes(4 * (_RING_B + _RING_WORDS)))
    for number, name in enumerate(NAMES):
        if name in used:
            span_mv, base = line(settings, name)
            words[3 * number : 3 * number + 3] = array("i", (span_mv, base & 0xFFFF, (base >> 16) + _BIAS))
    if "temp" in used:
        words[_HAS_NTC] = 1
        words[_NTC_OPEN] = board["inputs"]["temp"]["open_raw"]
        for point in range(_NTC_POINTS):
            words[_NTC_TABLE + point] = board["inputs"]["temp"]["table_mc"][point] + _BIAS
    words[_HAS_VC] = settings["part"]["cells"] - 1
    words[_RAIL] = board["rail_raw"]
    words[_LIVE] = _RING_A
    words[_KEPT] = _RING_B
    clear_extremes(words)
    return words


@micropython.viper
def process(
    m: ptr32, table: ptr32, now_us: int, vdd: int, vc: int, sense: int, temp: int, alarms: int
) -> int:
    """Scale one set of raw readings, step the engine, and keep them as a scope would."""
    m[RAW] = vdd
    m[RAW + 1] = vc
    m[RAW + 2] = sense
    m[RAW + 3] = temp
    m[RAW_US] = now_us
    m[RAW_ALARMS] = alarms
    return int(process_stored(m, table, step_stored))


@micropython.viper
def process_stored(at: int, table: int, step: object) -> int:
    """Do as `process` does, for a port that stores the readings itself, which saves a microsecond for each.

    `at` and `table` are the addresses of these words and of the engine's, and `step` is `step_stored`.
    stepping.py says what each of those saves.
    """
    m = ptr32(at)
    vdd = m[RAW]
    sense = m[RAW + 2]
    alarms = m[RAW_ALARMS] | m[WIRING_ALARM]
    if vdd >= m[_RAIL]:
        alarms |= _INPUT_AT_RAIL
    cell1 = (vdd * m[_VDD_SPAN] + m[_VDD_FRACTION] >> 16) + m[_VDD_BASE]
    cell2 = _BIAS
    if m[_HAS_VC]:
        vc = m[RAW + 1]
        if vc >= m[_RAIL]:
            alarms |= _INPUT_AT_RAIL
        cell2 = (vc * m[_VC_SPAN] + m[_VC_FRACTION] >> 16) + m[_VC_BASE]
        cell1 += _BIAS - cell2
    sense = (sense * m[_SENSE_SPAN] + m[_SENSE_FRACTION] >> 16) + m[_SENSE_BASE]
    if m[_HAS_NTC]:
        temp = m[RAW + 3]
        if temp < m[_NTC_OPEN]:
            alarms |= _INPUT_AT_RAIL
        at = _NTC_TABLE + (temp >> 10)
        temp = m[at] + ((m[at + 1] - m[at]) * (temp & 1023) >> 10)
    else:
        temp = _ROOM_MC + _BIAS

    engine = ptr32(table)
    engine[_READ_US] = m[RAW_US]
    engine[_READ_CELL1] = cell1 + (_LEVEL_BIAS - _BIAS)
    engine[_READ_CELL2] = cell2 + (_LEVEL_BIAS - _BIAS)
    engine[_READ_SENSE] = sense + (_LEVEL_BIAS - _BIAS)
    engine[_READ_TEMP] = temp + (_LEVEL_BIAS - _BIAS)
    engine[_READ_ALARMS] = alarms
    result = int(step(table))  # type: ignore[operator]

    at = m[_LIVE] + m[_NEXT]
    m[at] = m[RAW_US]
    m[at + 1] = cell1
    m[at + 2] = cell2
    m[at + 3] = sense
    m[at + 4] = temp
    m[_LATEST] = at
    if cell1 < m[_EXTREMES]:
        m[_EXTREMES] = cell1
    if cell1 > m[_EXTREMES + 1]:
        m[_EXTREMES + 1] = cell1
    if cell2 < m[_EXTREMES + 2]:
        m[_EXTREMES + 2] = cell2
    if cell2 > m[_EXTREMES + 3]:
        m[_EXTREMES + 3] = cell2
    if sense < m[_EXTREMES + 4]:
        m[_EXTREMES + 4] = sense
    if sense > m[_EXTREMES + 5]:
        m[_EXTREMES + 5] = sense
    if temp < m[_EXTREMES + 6]:
        m[_EXTREMES + 6] = temp
    if temp > m[_EXTREMES + 7]:
        m[_EXTREMES + 7] = temp
    m[_NEXT] += _SAMPLE_WORDS
    if m[_FILLED] < m[_NEXT]:
        m[_FILLED] = m[_NEXT]
    if m[_NEXT] == _RING_WORDS:
        m[_NEXT] = 0
    went_off = m[LAST_OUTPUTS] & (result ^ _GATES) & _GATES
    if went_off:
        is_real = engine[_REAL] & engine[_CHARGE_OFF_FLAGS if went_off & _CHARGE else _DISCHARGE_OFF_FLAGS]
        if is_real or not m[_KEPT_IS_REAL]:
            # Swapping the rings freezes this one with no copy.
            m[_KEPT_IS_REAL] = is_real
            at = m[_KEPT]
            m[_KEPT] = m[_LIVE]
            m[_KEPT_NEXT] = m[_NEXT]
            m[_KEPT_FILLED] = m[_FILLED]
            m[_LIVE] = at
            m[_NEXT] = 0
            m[_FILLED] = 0
        m[TRIP_COUNT] = (m[TRIP_COUNT] + 1) & 0x3FFFFFFF
    m[LAST_OUTPUTS] = result
    at = m[TICK_COUNT] + 1
    if at == m[WIRING_DUE]:
        m[WIRING_ALARM] = _WIRING_FAULT
    m[TICK_COUNT] = at & 0x3FFFFFFF
    return result


def ticks(words: "array[int]") -> int:
    return words[TICK_COUNT]


def trips(words: "array[int]") -> int:
    return words[TRIP_COUNT]


def outputs(words: "array[int]") -> int:
    return words[LAST_OUTPUTS]


def raw(words: "array[int]", number: int) -> int:
    """Returns the latest raw reading of the input at this place in NAMES."""
    return words[RAW + number]


def input_at_rail(words: "array[int]") -> "str | None":
    if words[RAW] >= words[_RAIL]:
        return "the VDD input is at the ADC's rail"
    if words[_HAS_VC] and words[RAW + 1] >= words[_RAIL]:
        return "the VC input is at the ADC's rail"
    return "the thermistor is open" if words[_HAS_NTC] and words[RAW + 3] < words[_NTC_OPEN] else None


def extreme(words: "array[int]", number: int) -> int:
    """Returns the lowest cell 1 for 0, its highest for 1, and so on for cell 2, sense and temperature."""
    return words[_EXTREMES + number] - _BIAS


def clear_extremes(words: "array[int]") -> None:
    """They start again from the latest reading, if there is one."""
    for number in range(8):
        nothing = 0 if number & 1 else 2 * _BIAS
        words[_EXTREMES + number] = words[words[_LATEST] + 1 + number // 2] if words[_LATEST] else nothing


def latest_us(words: "array[int]") -> int:
    """Returns the clock at the last tick, or -1."""
    return words[words[_LATEST]] if words[_LATEST] else -1


def read_latest(words: "array[int]", into: "list[int]") -> bool:
    """Fills in [now_us, cell1_mv, cell2_mv, sense_mv, temp_mc], once there has been a tick."""
    at = words[_LATEST]
    if at:
        _read_sample(words, at, into)
    return bool(at)


class Capture:
    """It keeps the samples up to the last real trip, or else the last force. Reading makes no garbage."""

    def __init__(self) -> None:
        self._ring = array("i", bytes(4 * _RING_WORDS))
        self._sample = [0] * _SAMPLE_WORDS

    def take(self, words: "array[int]") -> int:
        """Returns how many there are."""
        while True:
            count = words[TRIP_COUNT]
            filled = _copy_kept(words, self._ring)
            if count == words[TRIP_COUNT]:  # else a new trip came while copying
                return filled // _SAMPLE_WORDS

    def sample(self, number: int) -> "list[int]":
        """Returns a list like `read_latest`'s. 0 is the oldest, and the next call refills the list."""
        _read_sample(self._ring, number * _SAMPLE_WORDS, self._sample)
        return self._sample


@micropython.viper
def _copy_kept(m: ptr32, ring: ptr32) -> int:
    start, at, filled = m[_KEPT], m[_KEPT_NEXT], m[_KEPT_FILLED]
    for word in range(filled):
        if at >= filled:
            at = 0
        ring[word] = m[start + at]
        at += 1
    return int(filled)


def _read_sample(words: "array[int]", at: int, into: "list[int]") -> None:
    into[0] = words[at]
    for field in range(1, _SAMPLE_WORDS):
        into[field] = words[at + field] - _BIAS
