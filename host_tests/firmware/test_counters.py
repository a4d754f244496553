"""The comparators' counters and the timers behind them, on the host and as a Pico feeds them."""

import random
from itertools import accumulate, count

import pytest

from cellward.targets.engine_table import could_follow
from cellward_fw.engine import kernel, states, stepping
from cellward_fw.engine.conditions import ABOVE, BELOW, GUARD_TRIPPED, SENSE, VDD, release, trip
from cellward_fw.engine.tick_timing import RP2, SAMPLE_US

RESPONSE_US = 20
FULL = (VDD, ABOVE, 4000)
EITHER_WAY = pytest.mark.parametrize(("comparison", "past_mv"), [(ABOVE, 200), (BELOW, -200)])


def level(comparison, past_mv):
    return SENSE, comparison, past_mv // 2


def trip_by_the_book_us(edges_us, delay_us):
    """Follows "Pulsed inputs" in behaviour.md a microsecond at a time. The input starts clear."""
    past = short_pulse = pulsing = False
    counter, began_us = 0, None
    for now_us in range(edges_us[-1]):
        counter = min(counter + 1, RESPONSE_US) if past else max(counter - 1, 0)
        if not past and not counter:
            began_us = None
        if now_us in edges_us:
            past, pulsing, short_pulse = not past, short_pulse, 0 < counter < RESPONSE_US
        if past and began_us is None:
            began_us = now_us
        if past and now_us - began_us >= delay_us and (counter == RESPONSE_US or not pulsing):
            return now_us
    return None


def trip_on_the_host_us(table, edges_us, past_mv, other_edges_us=()):
    """Steps only at each edge, and when the engine says that a step is due."""
    now_us = 0
    while now_us < edges_us[-1]:
        sense_mv = past_mv if sum(edge_us <= now_us for edge_us in edges_us) % 2 else 0
        cell_mv = 4100 if sum(edge_us <= now_us for edge_us in other_edges_us) % 2 else 3700
        if not kernel.step(table, now_us, cell_mv, 0, sense_mv, 0, 0) & states.DISCHARGE:
            return now_us
        next_edge_us = min(edge_us for edge_us in (*edges_us, *other_edges_us) if edge_us > now_us)
        now_us = min(next_edge_us, now_us + (kernel.due_us(table) or next_edge_us))
    return None


def host_table(*rules):
    return kernel.make_table(list(rules), 1, 0, 0, 0, RESPONSE_US)


@EITHER_WAY
@pytest.mark.parametrize("delay_us", [30, 90])
def test_the_host_trips_at_the_microsecond_that_the_manual_gives(comparison, past_mv, delay_us):
    lot, trips = random.Random(delay_us), 0
    for _ in range(120):
        edges_us, others_us = (
            list(accumulate(lot.choice([1, 2, 7, 12, 19, 20, 21, 29]) for _ in range(14))) for _ in range(2)
        )
        table = host_table(
            trip(states.OVERCHARGE, FULL, delay_us=55),
            trip(states.SHORT, level(comparison, past_mv), delay_us=delay_us),
        )
        expected_us = trip_by_the_book_us(edges_us, delay_us)
        assert trip_on_the_host_us(table, edges_us, past_mv, others_us) == expected_us
        trips += expected_us is not None
    assert 10 < trips < 115


@pytest.mark.parametrize(("gap_us", "wait_us"), [(500, RESPONSE_US), (99_999, RESPONSE_US), (100_000, 0)])
def test_for_100_ms_after_a_pulse_too_short_to_see_a_rule_with_no_delay_waits_for_the_response(
    gap_us, wait_us
):
    table = host_table(
        trip(states.SHORT, level(ABOVE, 200), during=states.OVERCHARGE), trip(states.OVERCHARGE, FULL)
    )
    edges_us = [10, 15, 15 + gap_us, 300_000]
    assert trip_on_the_host_us(table, edges_us, 200, [100]) == 15 + gap_us + wait_us


def test_once_the_inputs_have_rested_no_step_is_due():
    table, now_us = host_table(trip(states.SHORT, level(ABOVE, 200), delay_us=500)), 15
    for edge_us, sense_mv in ((0, 0), (10, 200), (15, 0)):
        kernel.step(table, edge_us, 3700, 0, sense_mv, 0, 0)
    for _ in range(3):
        now_us += kernel.due_us(table) or 0
        kernel.step(table, now_us, 3700, 0, 0, 0, 0)
    assert kernel.due_us(table) is None
    assert now_us >= 100_015


def test_of_rules_that_are_due_together_the_earlier_in_the_list_acts():
    for delays_us in ((0, 0), (50, 50), (50, 0), (0, 50)):
        first = trip(states.SHORT, level(ABOVE, 200), delay_us=delays_us[0], unless=states.OVERCHARGE)
        second = trip(states.OVERCHARGE, FULL, delay_us=delays_us[1], unless=states.SHORT)
        table = host_table(first, second)
        trip_on_the_host_us(table, [100 - delays_us[0], 200], 200, [100 - delays_us[1]])
        assert kernel.state(table) == states.SHORT


def test_a_slow_port_believes_a_level_at_the_second_reading_and_an_alarm_at_the_first():
    for alarm in (1, 2, 4, 8, 16):
        table = kernel.make_table(
            [trip(states.SHORT, alarm=alarm), trip(states.OVERCHARGE, FULL)], 1, 0, 0, 100
        )
        readings = [(3700, 0), (4100, 0), (3700, 0), (4100, 0), (4100, 0), (4100, alarm)]
        gates = [kernel.step(table, at, mv, 0, 0, 0, alarms) & 3 for at, (mv, alarms) in enumerate(readings)]
        assert gates == [3, 3, 3, 3, states.DISCHARGE, 0]


class Pico:
    """Runs the counters on every sample and tells the table once a tick, as rp2/comparators.py does."""

    TOP = RP2.samples(RESPONSE_US)

    def __init__(self, *rules, state=0, now_us=0):
        self.table = kernel.make_table(list(rules), 1, state, now_us, 0, RESPONSE_US, sampled=True)
        self.levels = kernel.comparators(rules, sampled=True)
        self.counts, self.ends = [0] * len(self.levels), [0] * len(self.levels)
        self.first_us = self.now_us = now_us

    def tick(self, sense_mv, cell_mv=lambda _: 3700, alarms=0):
        """Each input is a function of the time since the start."""
        answers = moving = 0
        left = [0, 0]  # the counters that left their low end in this tick, and their high end
        for number, at in enumerate(kernel.comparator_places(self.table)):
            (signal, level_mv), bit = self.levels[number], 1 << stepping.ALARM_BITS + number
            counter, read = self.counts[number], sense_mv if signal == SENSE else cell_mv
            for time_us in range(self.now_us + SAMPLE_US, self.now_us + RP2.period_us + 1, SAMPLE_US):
                moved = (
                    min(counter + 1, self.TOP)
                    if read(time_us - self.first_us) >= level_mv
                    else max(counter - 1, 0)
                )
                if moved != counter and counter in (0, self.TOP):
                    left[counter > 0] |= bit
                    self.table[at + stepping.LEFT_LOW + (counter > 0)] = time_us & kernel.CLOCK_MASK
                counter = moved
                if counter in (0, self.TOP):
                    self.ends[number] = counter
            self.counts[number] = counter
            answers |= bit if self.ends[number] else 0
            moving |= bit if counter != self.ends[number] else 0
        for offset, word in enumerate((answers, moving, *left)):
            self.table[stepping.ANSWERS + offset] = word
        self.now_us += RP2.period_us
        return kernel.step(self.table, self.now_us & kernel.CLOCK_MASK, 0, 0, 0, 0, alarms)

    def change_us(self, *inputs, until_us=4000, on=False):
        """Returns when the discharge gate goes off, or with `on`, comes on."""
        while self.now_us - self.first_us < until_us:
            if bool(self.tick(*inputs) & states.DISCHARGE) == on:
                return self.now_us - self.first_us
        return None


def pulses(past_mv, *edges_us):
    return lambda time_us: past_mv if sum(edge_us <= time_us for edge_us in edges_us) % 2 else 0


def next_tick_us(time_us):
    return next(tick_us for tick_us in count(0, RP2.period_us) if tick_us >= time_us)


PHASES_US = [496, 504, 600, 696, 704, 712, 720, 728, 736]


@EITHER_WAY
@pytest.mark.parametrize("now_us", [0, 2**30 - 744])
def test_a_pico_trips_at_the_first_tick_after_the_delay_has_run_from_the_inputs_own_edge(
    comparison, past_mv, now_us
):
    for edge_us in PHASES_US:
        for delay_us in (2976 - edge_us, 2977 - edge_us):
            timed = trip(states.SHORT, level(comparison, past_mv), delay_us=delay_us)
            pico = Pico(trip(states.OVERCHARGE, FULL), timed, now_us=now_us)
            assert pico.change_us(pulses(past_mv, edge_us)) == next_tick_us(edge_us + delay_us)


@EITHER_WAY
def test_a_pico_never_trips_on_a_pulse_just_short_of_the_delay_and_gives_it_as_the_margin(
    comparison, past_mv
):
    for edge_us in PHASES_US:
        pico = Pico(trip(states.SHORT, level(comparison, past_mv), delay_us=2224))
        assert pico.change_us(pulses(past_mv, edge_us, edge_us + 2216)) is None
        assert kernel.longest_us(pico.table, kernel.rule_places(pico.table)[0], 2224) == 2216


@EITHER_WAY
def test_on_a_pico_only_a_break_of_seven_samples_restarts_a_delay(comparison, past_mv):
    for break_us in PHASES_US:
        for length_us, began_us in ((48, 248), (56, break_us + 56), (400, break_us + 400)):
            pico = Pico(trip(states.SHORT, level(comparison, past_mv), delay_us=2000))
            sense = pulses(past_mv, 248, break_us, break_us + length_us)
            assert pico.change_us(sense) == next_tick_us(began_us + 2000)


def test_on_a_pico_a_break_in_a_second_condition_restarts_the_delay_from_that_tick():
    for signal_first in (True, False):
        conditions = [level(ABOVE, 200), (VDD, BELOW, 4000)]
        pico = Pico(trip(states.SHORT, *(conditions if signal_first else conditions[::-1]), delay_us=2000))
        sense, cell = pulses(200, 100), pulses(4100, 800, 900)
        assert pico.change_us(sense, cell) == next_tick_us((992 if signal_first else 904) + 2000)


def test_on_a_pico_a_rule_with_no_delay_waits_one_tick_for_an_input_that_has_just_set_out():
    rule = trip(states.SHORT, level(ABOVE, 200), (VDD, BELOW, 4000))
    assert Pico(rule).change_us(pulses(200, 600)) == 744
    assert Pico(rule).change_us(pulses(200, 600), pulses(4100, 736)) is None
    assert Pico(rule).change_us(pulses(200, 600), pulses(4100, 736, 752)) == 992
    restless = pulses(4100, 736, *range(752, 3000, 8))
    assert Pico(rule).change_us(pulses(200, 600), restless) == 992


def test_a_pico_turns_a_gate_off_in_the_tick_of_an_alarm_and_on_a_tick_after_its_release():
    pico = Pico(trip(states.SHORT, alarm=GUARD_TRIPPED), release(states.SHORT, no_alarm=GUARD_TRIPPED))
    words = [pico.tick(None, alarms=alarms) for alarms in (0, 0, 1, 1, 1, 0, 0, 0)]
    assert [bool(word & states.DISCHARGE) for word in words] == [True] * 2 + [False] * 4 + [True] * 2
    assert [tick for tick, word in enumerate(words) if word & kernel.NEW_EVENTS] == [2, 3, 5, 6]


@pytest.mark.parametrize("quiet", [False, True])
def test_a_picos_release_is_inside_its_promised_range(quiet):
    soonest_us, latest_us = RP2.delay_range_us(3000, release=True)
    for edge_us in PHASES_US:
        sets = states.NEW_CELL if quiet else 0
        pico = Pico(
            release(states.SHORT, level(ABOVE, 200), delay_us=3000, quiet=quiet, sets=sets),
            state=states.SHORT,
        )
        on_us = pico.change_us(pulses(200, edge_us), on=True) + RP2.work_us
        assert soonest_us <= on_us - edge_us <= latest_us


@EITHER_WAY
def test_a_margin_stops_at_the_inputs_last_edge_and_not_where_its_counter_ends(comparison, past_mv):
    for length_us in (21, 333, 499):
        table = host_table(trip(states.SHORT, level(comparison, past_mv), delay_us=500))
        assert trip_on_the_host_us(table, [10, 10 + length_us, 2000], past_mv) is None
        assert kernel.longest_us(table, kernel.rule_places(table)[0], 500) == length_us


def test_a_timer_starts_afresh_when_its_rule_is_armed_again():
    for padding in range(4):
        timed = trip(states.SHORT, level(ABOVE, 200), delay_us=500, unless=states.OVERCHARGE)
        others = [trip(states.OVERCHARGE, FULL), release(states.OVERCHARGE, (VDD, BELOW, 4000))]
        table = host_table(*others, *others[:1] * padding, timed)
        assert trip_on_the_host_us(table, [10, 2000], 200, [400, 600]) == 1100


def test_a_rule_could_be_armed_only_if_all_of_its_flags_are_possible():
    rule = release(states.SHORT, during=states.OVERCHARGE)
    possible = (0, states.SHORT, states.SHORT | states.OVERCHARGE, states.NAMED)
    assert [rule.could_be_armed(flags) for flags in possible] == [False, False, True, True]


def test_a_rule_could_follow_those_that_hold_and_set_its_flags():
    last = trip(states.POWER_DOWN, during=states.OVERCHARGE | states.SHORT)
    middle, first = trip(states.OVERCHARGE, during=states.SHORT), trip(states.SHORT)
    rules = [last, middle, first]
    assert could_follow(rules, 0, lambda rule: True) == [first, middle, last]
    assert could_follow(rules, 0, lambda rule: rule is not middle) == [first]
    assert could_follow(rules, states.SHORT, lambda rule: rule is not first) == [middle, last]


@EITHER_WAY
def test_on_a_pico_brief_dips_across_each_tick_hold_up_no_trip(comparison, past_mv):
    dips_us = [edge_us for tick_us in range(496, 4000, 248) for edge_us in (tick_us - 8, tick_us + 8)]
    pico = Pico(trip(states.SHORT, level(comparison, past_mv), delay_us=2000))
    assert pico.change_us(pulses(past_mv, 304, *dips_us)) == next_tick_us(2304)


def test_on_a_pico_a_timer_is_not_held_back_by_an_old_pulse():
    pico = Pico(trip(states.SHORT, level(ABOVE, 200), delay_us=2000))
    assert pico.change_us(pulses(200, 96, 400, 1000)) == next_tick_us(3000)


@EITHER_WAY
def test_a_margin_follows_a_timer_that_is_still_running(comparison, past_mv):
    table = host_table(trip(states.SHORT, level(comparison, past_mv), delay_us=500))
    at, seen_us = kernel.rule_places(table)[0], []
    for now_us, sense_mv in ((0, 0), (10, past_mv), (30, past_mv), (110, past_mv), (210, 0), (215, 0)):
        kernel.step(table, now_us, 3700, 0, sense_mv, 0, 0)
        seen_us.append(kernel.longest_us(table, at, 500))
    assert seen_us == [0, 0, 20, 100, 200, 200]


def test_a_pico_lets_one_rule_act_in_a_tick_and_is_busy_until_none_is_left():
    pico = Pico(trip(states.SHORT, alarm=GUARD_TRIPPED), trip(states.OVERCHARGE, during=states.SHORT))
    seen = []
    for _ in range(3):
        word = pico.tick(None, alarms=GUARD_TRIPPED)
        seen.append((word, states.name(kernel.state(pico.table)), kernel.is_busy(pico.table)))
    assert seen == [
        (kernel.NEW_EVENTS, "short_circuit", True),
        (kernel.NEW_EVENTS, "overcharge+short_circuit", True),
        (kernel.NEW_EVENTS | states.PULL_DOWN, "overcharge+short_circuit", False),
    ]
