"""A sample rate, or a start and an increment, that a file states in place of a time column."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from ..spelling.headings import TIME, Unit, unit_of
from ..spelling.numbers import BadCell, plain

_MAX_SETTING_CHARS = 200
_SCOPE_INTERVAL = r"(?:x.?)?increment|sampl(?:e|ing).?(?:interval|period)|[tx].?incr?|delta.?[tx]"
_INTERVAL = r"(?:time|log|logging|record).?(?:interval|step)|interval|dt|采样间隔"
_RATE = r"sampl(?:e|ing).?(?:rate|freq|frequency)|fs|abtastrate|采样率"
_START = r"start|t0|x.?(?:origin|zero|start)"
_HERTZ = re.compile(r"([kKMG]?)(?i:hz|sa?/s(?:ec)?|sps|samples?/s(?:ec|econd)?)")
_POWERS = {"": 0, "k": 3, "K": 3, "M": 6, "G": 9}


class SampleRate(NamedTuple):
    interval_s: Decimal
    start_s: Decimal = Decimal(0)
    assumed: bool = False  # the setting has no unit, and is not one that scopes give in s or Hz

    @property
    def unit(self) -> Unit:
        return Unit(TIME, f"samples of {float(self.interval_s):g} s", self.interval_s, self.start_s)


def find_sample_rate(settings: Iterable[str]) -> SampleRate | None:
    """An interval comes before a rate, since a scope may save fewer samples than it took."""
    text = "\n".join(setting for setting in settings if len(setting) <= _MAX_SETTING_CHARS)
    start = _setting(_START, text)
    start_s = (start and _seconds(*start)) or Decimal(0)
    for names in (_SCOPE_INTERVAL, _INTERVAL):
        if (found := _setting(names, text)) and (interval_s := _seconds(*found)) and interval_s > 0:
            return SampleRate(interval_s, start_s, assumed=names == _INTERVAL and not found[1])
    if (found := _setting(_RATE, text)) and found[0] > 0 and (hertz := _HERTZ.fullmatch(found[1] or "Hz")):
        return SampleRate(1 / found[0].scaleb(_POWERS[hertz[1]]), start_s, assumed=not found[1])
    return None


def _setting(names: str, text: str) -> tuple[Decimal, str] | None:
    """Find the number and the unit of "Name (unit): 5" or "Name = 5 unit". Tabs stand between cells."""
    match = re.search(
        rf"(?:^|[\t;,])[\W_]{{0,4}}(?:{names}) ?(?:[(\[]([^()\[\]\n]+)[)\]])?[ \t:=,(]+"
        r"([-+]?[\d.]+(?:,\d+)*(?:\.\d+)?(?:e[-+]?\d+)?)(?![-\d:/.]| \d)[ \t]*((?:[^\W\d]|/)*)",
        text,
        re.IGNORECASE | re.MULTILINE,
    )
    try:
        number = Decimal(plain(match[2], "")) if match else None
    except (BadCell, ArithmeticError):
        return None
    return (
        (number, match[1] or match[3])
        if match and number is not None and abs(number.adjusted()) < 20
        else None
    )


def _seconds(number: Decimal, symbol: str) -> Decimal | None:
    unit = unit_of(symbol or "s")
    return number * unit.scale if unit and unit.kind == TIME else None
