"""Saying when a verdict rests on the comparators' response time, which no datasheet gives."""

from collections.abc import Iterable, Iterator
from itertools import zip_longest

from ..parts import Chip
from ..remarks import Doubt
from ..targets import Change, seconds
from ..targets.host import LONGEST_RESPONSE_US

MOST_TRIPS = 1000  # those after these are not compared
# A trip that moves by less than both is the same verdict.
SAME_US = 1000
SAME_SHARE = 0.01


def other_responses_us(chip: Chip) -> list[int]:
    """A longer response bridges more breaks but believes fewer pulses, so the two ends are not enough."""
    tried_us = (0, LONGEST_RESPONSE_US // 2, LONGEST_RESPONSE_US)
    return [response_us for response_us in tried_us if response_us != chip.values["response_time"]]


class Trips:
    """This keeps the first changes of a run that turn a gate off."""

    def __init__(self, most: int = MOST_TRIPS, earlier: "Trips | None" = None) -> None:
        self.most = most
        self.found: list[Change] = earlier.found[:] if earlier else []
        self._last: Change | None = earlier._last if earlier else None

    @property
    def is_full(self) -> bool:
        return len(self.found) == self.most

    def noting(self, changes: Iterable[Change]) -> Iterator[Change]:
        for change in changes:
            charge, discharge = (self._last.charge, self._last.discharge) if self._last else (True, True)
            if (change.charge < charge or change.discharge < discharge) and not self.is_full:
                self.found.append(change)
            self._last = change
            yield change

    def take(self, changes: Iterable[Change]) -> "Trips":
        for _ in self.noting(changes):
            if self.is_full:
                break
        return self


def doubt_of(chip: Chip, start_us: int, own: Trips, others: Iterable[tuple[int, Trips]]) -> Doubt | None:
    """`others` are the same run with other response times."""
    for response_us, other in others:
        for ours, theirs in zip_longest(own.found, other.found):
            if instead := _difference(ours, theirs, start_us):
                return Doubt(
                    "this verdict depends on the comparators' response time, which no datasheet gives: "
                    f"with --set response_time={response_us}us in place of "
                    f"{chip.values['response_time']}us, {instead}"
                )
    return None


def is_same_trip(ours: Change | None, theirs: Change | None, start_us: int, slack_us: int = 0) -> bool:
    if not ours or not theirs:
        return ours is theirs
    slack_us = max(slack_us, SAME_US, int(SAME_SHARE * (ours.time_us - start_us)))
    return ours.state == theirs.state and abs(ours.time_us - theirs.time_us) <= slack_us


def _difference(ours: Change | None, theirs: Change | None, start_us: int) -> str:
    if is_same_trip(ours, theirs, start_us):
        return ""
    if ours and (not theirs or ours.time_us < theirs.time_us):
        return f"there is no {ours.state} at {seconds(ours.time_us)} s"
    assert theirs
    return f"there is {theirs.state} at {seconds(theirs.time_us)} s"
