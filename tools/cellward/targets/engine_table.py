"""What the host's shortcuts may read and write in the engine's table. No other host code knows its layout.

This is kept out of the firmware, where it would cost every board memory and start-up time. A rule or a
comparator is known by its *place* in the table. A comparator also has a bit in each word of facts.
"""

from array import array
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from cellward_fw.engine import kernel
from cellward_fw.engine import stepping as t
from cellward_fw.engine.conditions import Rule

Table: TypeAlias = "array[int]"

ALARM_BITS = t.ALARM_BITS  # the comparators' bits come after these, in the order of `kernel.comparators`
CALM_US = t.CALM_US  # for so long, a comparator remembers a pulse that was too short to be seen


class ArmedRule(NamedTuple):
    """Its condition holds if `facts & mask == value`."""

    place: int
    mask: int
    value: int
    sharp: bool  # it has no response time
    delay_us: int
    ran_us: int  # how long its timer has run, if it is running


class Counter(NamedTuple):
    """This is all that a comparator remembers."""

    high: bool  # the input is at or above the level
    count_us: int  # from 0 to the response time
    calm_in_us: int  # until its last edge no longer counts as the end of a short pulse
    pulsing: bool  # the edge before that one still counted as such


class Memory(NamedTuple):
    """This holds all that decides what an engine does next, but for its inputs."""

    fixed: tuple[int, ...]  # the state, the facts and the counters
    timers: dict[int, int]  # by place: 0 if stopped, and otherwise rising with the time
    calms_us: dict[int, int]  # by place: each counter's `calm_in_us`


def flags(table: Table) -> int:
    """Return the state as the rules see it."""
    return table[t.STATE]


def facts(table: Table) -> int:
    return table[t.FACTS]


def restless(table: Table) -> int:
    """Return the bits of the comparators that will change even if their inputs do not."""
    return table[t.MOVING] | table[t.SHORT_PULSE]


def comparators(table: Table) -> Iterator[tuple[int, int]]:
    """Yield each one's place and bit."""
    for number, place in enumerate(kernel.comparator_places(table), ALARM_BITS):
        yield place, 1 << number


def level(table: Table, place: int) -> tuple[int, int]:
    """Return a comparator's signal, and the level at or above which it is true."""
    return table[place], table[place + 1] - t.LEVEL_BIAS


def set_sampled(table: Table, words: list[int], left_us: dict[int, list[int]]) -> None:
    """Store what rp2/comparators.py does before a step.

    `words` has bits for the counters that last ended high, are moving, left the low end and left the high.
    `left_us` gives by place the times at which a counter last left its low end and its high end.
    """
    table[t.ANSWERS : t.ANSWERS + 4] = array("i", words)
    for place, times_us in left_us.items():
        table[place + t.LEFT_LOW], table[place + t.LEFT_LOW + 1] = times_us


def armed_rules(table: Table, state: int) -> Iterator[ArmedRule]:
    for at in kernel.rule_places(table):
        if state & table[at + t.STATE_MASK] == table[at + t.STATE_VALUE]:
            mask, value, sharp = table[at + t.FACT_MASK], table[at + t.FACT_VALUE], bool(table[at + t.SHARP])
            ran_us = table[at + t.HELD] - 1 + table[t.WAITED]
            yield ArmedRule(at, mask, value, sharp, table[at + t.DELAY], ran_us)


def could_follow(rules: list[Rule], state: int, holds: Callable[[Rule], bool]) -> list[Rule]:
    """Return the rules that could act from a state with these flags, or after each other, if they hold."""
    acting: list[Rule] = []
    while armed := [rule for rule in rules if rule.could_be_armed(state)]:
        rules = [rule for rule in rules if rule not in armed]
        for rule in filter(holds, armed):
            acting.append(rule)
            state |= rule.sets
    return acting


def watched_facts(table: Table, *states: int) -> int:
    """Return the facts that matter to the rules that are armed in any of these states."""
    watched = 0
    for state in set(states):
        for at in kernel.rule_places(table):
            if state & table[at + t.STATE_MASK] == table[at + t.STATE_VALUE]:
                watched |= table[at + t.FACT_MASK]
    return watched


def memory(table: Table) -> Memory:
    """The timers are up to date only after a step that `wake` came before."""
    places = kernel.comparator_places(table)
    fixed = [table[at] for at in (t.STATE, t.FACTS, t.SHORT_PULSE, t.PULSING)]
    fixed += [table[at + t.TO_GO] for at in places]
    timers = {at: table[at + t.HELD] for at in kernel.rule_places(table)}
    return Memory(tuple(fixed), timers, {at: table[at + t.CALM_IN] for at in places})


def timer_left_us(table: Table, rule: int) -> int:
    return max(0, table[rule + t.DELAY] + 1 - table[rule + t.HELD])


def set_timer(table: Table, rule: ArmedRule, ran_us: int) -> None:
    """The next step stops it again if its condition has failed."""
    table[rule.place + t.HELD] = min(1 + ran_us, rule.delay_us + t.OVERRUN_US)


def run_on(table: Table, rules: tuple[int, ...], calming: tuple[int, ...], span_us: int) -> None:
    """Add to the time that these rules have been timed, and these comparators calm. None may end by then."""
    for at in rules:
        table[at + t.HELD] += span_us
    for at in calming:
        table[at + t.CALM_IN] -= span_us


def counter(table: Table, place: int, bit: int) -> Counter:
    high, to_go_us = bool(table[t.FACTS] & bit), table[place + t.TO_GO]
    count_us = table[t.RESPONSE] - to_go_us if high else to_go_us
    return Counter(high, count_us, table[place + t.CALM_IN], bool(table[t.PULSING] & bit))


def set_counters(table: Table, counters: dict[tuple[int, int], Counter]) -> None:
    """The keys are (place, bit), and must include every comparator that is `restless`."""
    table[t.SOONEST] = t.CLOCK_MASK
    for (place, bit), (high, count_us, calm_in_us, pulsing) in counters.items():
        to_go_us = table[t.RESPONSE] - count_us if high else count_us
        table[place + t.TO_GO], table[place + t.CALM_IN] = to_go_us, calm_in_us
        for at, on in (
            (t.FACTS, high),
            (t.MOVING, to_go_us),
            (t.TOO_NEW, to_go_us and pulsing),
            (t.PULSING, pulsing),
            (t.SHORT_PULSE, calm_in_us),
        ):
            table[at] = table[at] | bit if on else table[at] & ~bit
        if to_go_us:
            table[t.SOONEST] = min(table[t.SOONEST], to_go_us)


def set_response(table: Table, response_us: int) -> None:
    """This also puts each counter at the end that it was running to."""
    table[t.RESPONSE] = response_us
    table[t.MOVING] = table[t.TOO_NEW] = table[t.DUE] = 0
    for at in kernel.comparator_places(table):
        table[at + t.TO_GO] = 0


def wake(table: Table) -> None:
    """Have the next step go through the rules, even if nothing has changed."""
    table[t.DUE] = 0


def move_clock(table: Table, span_us: int) -> None:
    """No timer or counter sees this time pass."""
    laps, table[t.NOW] = divmod(table[t.NOW] + span_us, t.CLOCK_MASK + 1)
    table[t.LAPS] += laps
    table[t.WAITED] = table[t.DUE] = 0


def count_laps(table: Table, now_us: int) -> None:
    """Call this before a step that may span many laps of the clock. The engine counts only one."""
    laps, clock_us = divmod(now_us, t.CLOCK_MASK + 1)
    table[t.LAPS] = laps - 1 if clock_us < table[t.NOW] else laps


def clear_flags(table: Table, flags: int) -> None:
    table[t.STATE] &= ~flags


def without_rules(table: Table) -> Table:
    """Make a copy that keeps its state whatever it reads."""
    copy = table[:]
    copy[t.RULES] = copy[t.EVENTS] = t.COMPARATORS
    copy[t.FIRST_INSTANT_RULE] = copy[t.FIRST_TIMED_RULE] = 0
    copy[t.ASKED] = copy[t.MOVING] = copy[t.SHORT_PULSE] = 0
    return copy
