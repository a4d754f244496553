"""Which of a chip's rules could act in a waveform, so that the engine need not run for every chip.

No verdict is reached here. A rule is left out only if its condition never lasts for its delay. Two
chips that are left with the same rules do the same, so one run of the engine serves both.
"""

from typing import NamedTuple

from cellward_fw.engine import conditions, kernel, rules, states
from cellward_fw.engine.conditions import Rule

from ..parts import Chip
from ..targets.engine_table import could_follow
from .waveform import NEVER, Waveform


class Test(NamedTuple):
    """A test is a condition, written as `sign * signal >= level`."""

    signal: int
    sign: int
    level: int

    @classmethod
    def of(cls, condition: tuple[int, str, int]) -> "Test":
        signal, level = kernel.comparator(condition)
        return cls(signal, 1, level) if kernel.holds_when_high(condition) else cls(signal, -1, 1 - level)

    def loosened(self) -> "Test":
        """Ease the level by more than a simulated signal moves between two steps."""
        slack = 3 + abs(self.level) // 50 if self.signal == conditions.SENSE else 8
        return self._replace(level=self.level - slack)


class Suspect(NamedTuple):
    """This holds all that decides when a rule acts, what it does, and how that is told."""

    tests: tuple[Test, ...]
    delay_us: int
    sharp: bool
    response_us: int
    during: int
    unless: int
    sets: int
    clears: int
    note: str

    @property
    def is_loud(self) -> bool:
        """Say whether it changes the state's name."""
        return bool((self.sets | self.clears & self.during) & states.NAMED)


Signature = frozenset[Suspect]
Times = dict[Suspect, int]  # the earliest at which each could act


class Suspects:
    def __init__(self, chip: Chip) -> None:
        part = chip.for_engine()
        self.start_state = rules.initial_state(part, True)
        self._response_us = chip.values["response_time"]
        self._rules = [rule for rule in rules.build(part) if not rule.alarm]
        # The flags that can be set while the state is still called normal.
        self._while_normal = self.start_state
        for rule in could_follow(self._rules, self.start_state, lambda rule: not rule.sets & states.NAMED):
            self._while_normal |= rule.sets
        self.first = [
            self._suspect(rule)
            for rule in self._rules
            if rule.conditions
            and rule.could_be_armed(self._while_normal)
            and (rule.sets or rule.during & self.start_state)
        ]
        self.longest_delay_us = max(suspect.delay_us for suspect in self.first)

    def _suspect(self, rule: Rule) -> Suspect:
        response_us = 0 if rule.sharp else self._response_us
        return Suspect(
            tuple(map(Test.of, rule.conditions)),
            rule.delay_us,
            rule.sharp,
            response_us,
            rule.during,
            rule.unless,
            rule.sets,
            rule.clears,
            rule.note,
        )

    def lasting(self, waveform: Waveform, response_us: int | None = None, spare_us: int = 0) -> Times:
        """Find when each rule could first act. `spare_us` shortens each delay, by up to half."""
        times = {}
        for suspect in self.first:
            delay_us = suspect.delay_us - min(spare_us, suspect.delay_us // 2)
            bridged_us = suspect.response_us if response_us is None or suspect.sharp else response_us
            start_us = -NEVER
            for test in suspect.tests:
                signal, sign, level = test.loosened() if waveform.sampled else test
                start_us = max(
                    start_us, waveform.signal(signal, sign).lasts_from_us(level, delay_us, bridged_us)
                )
                if start_us == NEVER:
                    break
            else:
                times[suspect] = start_us + delay_us
        return times

    def reached(self, waveform: Waveform) -> Times:
        """Do as `lasting` does for a sampled waveform with gaps, where any nearing of a level counts."""
        times = {}
        for suspect in self.first:
            loose = map(Test.loosened, suspect.tests)
            start_us = max(waveform.signal(signal, sign).reached_us(level) for signal, sign, level in loose)
            if start_us != NEVER:
                times[suspect] = start_us + suspect.delay_us
        return times

    def at_the_trip(self, acted: Signature, waveform: Waveform, time_us: int) -> Signature:
        """Give `acted`, and the rules that could follow at the same instant and so add to the state."""
        flags = self._while_normal
        for suspect in acted:
            flags |= suspect.sets
        instant = [
            rule for rule in self._rules if not rule.could_be_armed(self._while_normal) and not rule.delay_us
        ]

        def holds(rule: Rule) -> bool:
            return all(
                waveform.signal(signal, sign).highest_near(time_us, self._response_us) >= level
                for signal, sign, level in map(Test.of, rule.conditions)
            )

        return acted.union(map(self._suspect, could_follow(instant, flags, holds)))


def by(times: Times, until_us: int) -> Signature:
    """Give the rules that could have changed the state's name by then, and the quiet ones that they need."""
    due = [suspect for suspect, time_us in times.items() if time_us <= until_us]
    quiet = [suspect for suspect in due if not suspect.is_loud]
    found: set[Suspect] = set()
    for suspect in due:
        if suspect.is_loud:
            needed = [other for other in quiet if other.sets & suspect.during]
            if needed or not suspect.during & ~states.NAMED:
                found.update([suspect], needed)
    return frozenset(found)


def earliest_us(times: Times) -> int:
    """Give when the state's name could first change."""
    possible = by(times, NEVER)
    return min(
        (
            max([times[rule], *(times[other] for other in possible if other.sets & rule.during)])
            for rule in possible
            if rule.is_loud
        ),
        default=NEVER,
    )
