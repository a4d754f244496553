"""The layout of the engine's table, and the viper functions that step it. kernel.py fills and reads it.

A step sets the *facts*, which are one bit for each alarm and comparator. It then makes passes over the
rules, each in three parts: `_find_due_rule`, `_act` and `_set_outputs`.

Viper shapes this code in four ways. The times are a Pico's.

- It keeps only a function's first two variables in registers. Those are the table, `m`, and the index into
  it, `at`. An address arrives sooner as an `int` than as a `ptr32`, by 6 us in a whole tick with a cold
  cache. So in the tick's functions `at` is the argument, and holds the table's address until `m` is made.
- A call costs 2 us, and each integer that it takes or returns nearly 1 us more. So there are few functions,
  and they leave their results in the table. Those return None as an `object`, the only way that viper allows.
- A `ptr32` load is signed on a 32-bit chip and unsigned on the 64-bit unix port. So no stored word is
  negative, and a bit is cleared with `^`.
- Looking up a global runs code in flash, which takes up to 25 us from a cold cache. See `_make_step`.
"""

from ..shim import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CLOCK_MASK = const(0x3FFFFFFF)  # ticks_us wraps here; it is also "never", and a word of all facts
LEVEL_BIAS = const(1 << 24)
ALARM_BITS = const(5)
_ALARM_MASK = const(31)
NEW_EVENTS = const(16)

# As in states.py: viper folds only this module's constants.
_CHARGE = const(1)
_DISCHARGE = const(2)
_PULL_UP = const(4)
_PULL_DOWN = const(8)
_FORCED = const(3 << 24)
_WITHOUT_TWINS = const((1 << 27) - 1)

# How the comparators come by their answers.
EXACT = const(0)  # on the host: each runs a counter between the steps
CONFIRMED = const(1)  # on a slow port: a change is believed on the second reading
SAMPLED = const(2)  # on the RP2040: rp2/comparators.py runs the counters on every sample

# The header. Thumb code reaches the first 32 words in one instruction.
_HIGHEST = const(0)  # words 0 to 5 are the signals of conditions.py
_LOWEST = const(1)
_VDD = const(2)
READ_SENSE = const(3)  # the four READ_ levels carry LEVEL_BIAS
_HEADROOM = const(4)
READ_TEMP = const(5)
READ_CELL1 = const(6)
READ_CELL2 = const(7)
READ_US = const(8)
NOW = const(9)
LAPS = const(10)
WAITED = const(11)  # since the timers were last brought up to date
DUE = const(12)  # the value of WAITED at which a rule may first act
FACTS = const(13)  # this word and the next seven have one bit for each alarm and comparator
_FACTS_BEFORE = const(14)  # as they were before this step
ANSWERS = const(15)  # the end that each counter last reached; rp2/comparators.py writes these four words
MOVING = const(16)  # the counter is at neither end, or is leaving one
_WAS_LOW = const(17)  # it has been at its low end since the last step
_WAS_HIGH = const(18)
TOO_NEW = const(19)  # the input has changed too recently for a rule to act on it
_MOVED_LAST_TICK = const(20)
MODE = const(21)
STATE = const(22)
_OUTPUTS = const(23)
CHARGE_OFF_FLAGS = const(24)
DISCHARGE_OFF_FLAGS = const(25)
RULES = const(26)  # where the comparators end
EVENTS = const(27)  # where the rules end
EVENT_COUNT = const(28)
OPEN_EVENT = const(29)  # the newest event, while the changes that it began go on
ASKED = const(30)  # 1 + the flags to force from the next step on, or 0
FORCED_FLAGS = const(31)
TWO_CELLS = const(32)
PASSES = const(33)  # over the rules, in one step
PULL_UP_FLAGS = const(34)
PULL_DOWN_FLAGS = const(35)
FAULT_FLAGS = const(36)  # while one of these is real, a force moves no pull
PULLING_FLAGS = const(37)
FORCE_KEEPS = const(38)
RESPONSE = const(39)
SOONEST = const(40)  # how long until a fact may stop being too new
FIRST_STEP = const(41)
SHORT_PULSE = const(42)  # a bit a comparator: its last edge came before the counter had reached an end
PULSING = const(43)  # a bit a comparator: the edge before its last did so
_UNCONFIRMED = const(44)  # CONFIRMED: a change has been read once
REAL = const(45)  # the flags of STATE that a rule has set, and not the end of a force
READ_ALARMS = const(46)
FIRST_INSTANT_RULE = const(47)  # the rules with no delay are one list, and those with a delay another
FIRST_TIMED_RULE = const(48)
_ACTING = const(49)  # the place of the rule that acts in this pass, FORCE_NUMBER, or 0
COMPARATORS = const(50)  # even, so that a comparator's two times differ in the lowest bit

# A comparator: its signal, and the level at or above which it is true.
_LEVEL = const(1)
TO_GO = const(2)  # EXACT: microseconds until the counter ends on the input's side
CALM_IN = const(3)  # EXACT: and until its SHORT_PULSE is forgotten
LEFT_LOW = const(2)  # SAMPLED: when the counter last left each end
COMPARATOR_WORDS = const(4)
CALM_US = const(100_000)

# A rule. It is armed if the state, masked, has its value, and its condition holds if the facts do.
STATE_MASK = const(0)
STATE_VALUE = const(1)
FACT_MASK = const(2)
FACT_VALUE = const(3)
HELD = const(4)  # 0 while its timer is stopped, DISARMED, or 1 + the microseconds that it has run
DELAY = const(5)
SHARP = const(6)  # the facts whose least break stops the timer
SURE_OF = const(7)  # the facts that must not be too new
_LEAD_BIT = const(8)  # SAMPLED: its first condition, by which the timer is set to the sample
_LEAD_LEFT = const(9)  # where that comparator's time of leaving the far end is
LONGEST = const(10)  # the most that HELD has been, or CLOCK_MASK if the rule has acted
_SETS = const(11)
_KEEPS = const(12)
_NUMBER = const(13)  # 1 + its place in the list, or 0 if it leaves no event
NEXT_RULE = const(14)  # the place of the next in its list, or 0
RULE_WORDS = const(15)
DISARMED = const(0x3FFFFFFF)
OVERRUN_US = const(4096)  # a timer that waits for its input stops this far past its delay

# An event is (rule number, state, laps, now, cell 1, cell 2, sense, temperature).
EVENT_WORDS = const(8)
EVENT_SLOTS = const(64)
FORCE_NUMBER = const(255)
UNREAL_SHIFT = const(16)  # above an event's rule number are the flags that are there only through a force
FORCEABLE_FLAGS = const(0xFFF)
MORE = const(1 << 28)  # in an event's state: the next event came of the same cause

# The report pin gets an event as one word: its named flags, MORE and these.
SUMMARY_RULE_SHIFT = const(16)
SUMMARY_CELL2_HIGHER = const(1 << 27)


@micropython.viper
def step(
    m: ptr32, now_us: int, cell1_mv: int, cell2_mv: int, sense_mv: int, temp_mc: int, alarms: int
) -> int:
    """Take one set of readings. Returns the output word, plus NEW_EVENTS if any were logged."""
    m[READ_US] = now_us
    m[READ_CELL1] = cell1_mv + LEVEL_BIAS
    m[READ_CELL2] = cell2_mv + LEVEL_BIAS
    m[READ_SENSE] = sense_mv + LEVEL_BIAS
    m[READ_TEMP] = temp_mc + LEVEL_BIAS
    m[READ_ALARMS] = alarms
    return int(step_stored(m))


def _make_step(compare: "Any", find_due_rule: "Any", act: "Any", set_outputs: "Any") -> "Any":
    """Make `step_stored` a closure, so that it calls these four without looking up their names.

    There is no room for a fifth: MicroPython allocates if a closure's variables and arguments exceed five.
    """

    @micropython.viper
    def step_stored(table: int) -> int:
        """Do as `step` does, with readings that are in the table already."""
        m = ptr32(table)
        if m[READ_US] < m[NOW]:
            m[LAPS] += 1
        elapsed = (m[READ_US] - m[NOW]) & CLOCK_MASK
        m[NOW] = m[READ_US]
        m[WAITED] += elapsed
        m[_FACTS_BEFORE] = m[FACTS]
        if m[MODE] == SAMPLED:
            m[FACTS] = m[ANSWERS] | m[READ_ALARMS]
            changed = m[FACTS] ^ m[_FACTS_BEFORE] | m[_WAS_LOW] | m[_WAS_HIGH]
            # Inputs that step together are sampled in turn. Wait a tick for one that has just set out.
            m[TOO_NEW] = m[MOVING] ^ (m[MOVING] & m[_MOVED_LAST_TICK])
            m[_MOVED_LAST_TICK] = m[MOVING] | m[_WAS_LOW] | m[_WAS_HIGH]
        else:
            changed = int(compare(m, elapsed))
        if not changed | m[ASKED] and m[WAITED] < m[DUE]:
            return int(m[_OUTPUTS])

        event_count = m[EVENT_COUNT]
        open_event = m[OPEN_EVENT]
        passes = m[PASSES]
        while passes:
            find_due_rule(m)
            if m[_ACTING] | m[ASKED]:
                act(m)
            set_outputs(m)
            passes = passes - 1 if m[_ACTING] else 0
        if m[EVENT_COUNT] != event_count or m[OPEN_EVENT] != open_event:
            return int(m[_OUTPUTS] | NEW_EVENTS)
        return int(m[_OUTPUTS])

    return step_stored


@micropython.viper
def _compare(m: ptr32, elapsed: int) -> int:
    """Set the facts from the readings. Returns those that have changed, or whose counter has ended."""
    at = m[RULES]
    highest = lowest = vdd = m[READ_CELL1]
    if m[TWO_CELLS]:
        cell2 = m[READ_CELL2]
        vdd += cell2 - LEVEL_BIAS
        if cell2 > highest:
            highest = cell2
        else:
            lowest = cell2
    m[_HIGHEST] = highest
    m[_LOWEST] = lowest
    m[_VDD] = vdd
    m[_HEADROOM] = vdd - m[READ_SENSE] + LEVEL_BIAS

    facts = 0
    while at != COMPARATORS:
        at -= COMPARATOR_WORDS
        facts <<= 1
        if m[m[at]] >= m[at + _LEVEL]:
            facts += 1
    facts = facts << ALARM_BITS | m[READ_ALARMS]

    changed = facts ^ m[FACTS]
    if m[FIRST_STEP]:
        m[FIRST_STEP] = 0
    elif m[MODE] == EXACT:
        if changed | m[MOVING] | m[SHORT_PULSE]:
            changed |= int(_run_counters(m, facts, elapsed))
    elif changed and not m[_UNCONFIRMED] and not changed & _ALARM_MASK:
        # An averaged reading that straddles a step is neither level: believe the next one.
        m[_UNCONFIRMED] = 1
        return 0
    else:
        m[_UNCONFIRMED] = 0
    m[FACTS] = facts
    return int(changed)


@micropython.viper
def _run_counters(m: ptr32, facts: int, elapsed: int) -> int:
    """Run the counters through `elapsed`, and turn each whose input has crossed. Returns those that ended."""
    was = m[FACTS]
    moving = m[MOVING]
    response = m[RESPONSE]
    soonest = CLOCK_MASK
    ended = 0
    crossed = facts ^ was
    rest = (moving | crossed | m[SHORT_PULSE]) >> ALARM_BITS
    bit = 1 << ALARM_BITS
    at = COMPARATORS
    while rest:
        if rest & 1:
            others = CLOCK_MASK ^ bit
            to_go = m[at + TO_GO]
            if to_go > elapsed:
                to_go -= elapsed
            elif to_go:
                to_go = 0
                ended |= bit
            if m[at + CALM_IN] > elapsed:
                m[at + CALM_IN] -= elapsed
            else:
                m[at + CALM_IN] = 0
                m[SHORT_PULSE] &= others
            if crossed & bit:
                if m[SHORT_PULSE] & bit:
                    m[PULSING] |= bit
                else:
                    m[PULSING] &= others
                if to_go and to_go != response:
                    m[SHORT_PULSE] |= bit
                    m[at + CALM_IN] = CALM_US
                else:
                    m[SHORT_PULSE] &= others
                    m[at + CALM_IN] = 0
                to_go = response - to_go
            m[at + TO_GO] = to_go
            if to_go:
                moving |= bit
                if to_go < soonest:
                    soonest = to_go
            else:
                moving &= others
        rest >>= 1
        bit <<= 1
        at += COMPARATOR_WORDS
    m[MOVING] = moving
    m[SOONEST] = soonest
    m[_WAS_HIGH] = ended & was
    m[_WAS_LOW] = ended ^ (ended & was)
    # A clean edge is believed at once, so that a rule with no delay loses no time. Pulses are not.
    m[TOO_NEW] = moving & m[PULSING]
    return ended


@micropython.viper
def _find_due_rule(at: int) -> object:
    """Run the timers. Leave the first rule that is due in _ACTING, and when the next may be in DUE.

    Its two loops share a function because a call between them adds up to 7 us, which a Pico's longest tick
    cannot spare. MicroPython 1.25 compiles no jump of over 2 kB for a Pico, so it has no early return.
    """
    m = ptr32(at)
    state = m[STATE]
    facts = m[FACTS]
    due = first = CLOCK_MASK

    # The first loop is over the rules with no delay.
    # `a ^ b` is true where the two differ. Unlike `a != b`, viper need not turn it into 0 or 1 first.
    at = m[FIRST_INSTANT_RULE]
    while at:
        if (state & m[at]) ^ m[at + STATE_VALUE] or (facts & m[at + FACT_MASK]) ^ m[at + FACT_VALUE]:
            at = m[at + NEXT_RULE]
        elif m[TOO_NEW] & m[at + SURE_OF]:
            due = m[SOONEST]
            at = m[at + NEXT_RULE]
        else:
            first = at
            break

    # The second is over those with a delay. Most are not armed, or are stopped and plainly false.
    settled = m[MOVING] ^ CLOCK_MASK
    at = m[FIRST_TIMED_RULE]
    while at:
        if (state & m[at]) ^ m[at + STATE_VALUE]:
            m[at + HELD] = DISARMED
            at = m[at + NEXT_RULE]
            continue
        mask = m[at + FACT_MASK]
        value = m[at + FACT_VALUE]
        wrong = (facts ^ value) & mask
        held = m[at + HELD]
        if wrong & settled and (not held or held == DISARMED):
            m[at + HELD] = 0
            at = m[at + NEXT_RULE]
            continue

        delay = m[at + DELAY]
        lead_bit = m[at + _LEAD_BIT]
        behind = 0  # how long ago a sample last bore the condition out
        if (wrong | m[MOVING]) & lead_bit:
            behind = (m[NOW] - m[m[at + _LEAD_LEFT] ^ 1]) & CLOCK_MASK

        # The timer runs on. It starts afresh if its rule is newly armed, or a counter has run right back.
        if held == DISARMED:
            held = 1
        else:
            if held:
                held += m[WAITED]
                if held > delay + OVERRUN_US:
                    held = delay + OVERRUN_US
                if not (m[_FACTS_BEFORE] ^ value) & mask and held - behind > m[at + LONGEST]:
                    m[at + LONGEST] = held - behind
            broken = m[_WAS_LOW] & value | m[_WAS_HIGH] & (value ^ mask)
            if broken or not held:
                held = 1
                if broken and broken == lead_bit:  # start from the sample at which the input came back
                    held += (m[NOW] - m[m[at + _LEAD_LEFT]]) & CLOCK_MASK

        # The rule acts only while its condition holds. A break that lasts stops the timer.
        if not wrong:
            left = delay + 1 + behind - held
            if left <= 0 and m[TOO_NEW] & m[at + SURE_OF]:
                left = m[SOONEST]
            if left <= 0:
                if at < first:
                    first = at
            elif left < due:
                due = left
        elif wrong & (settled | m[at + SHARP]):
            held = 0
        m[at + HELD] = held
        at = m[at + NEXT_RULE]

    m[WAITED] = m[_WAS_LOW] = m[_WAS_HIGH] = 0
    m[DUE] = due
    m[_ACTING] = 0 if first == CLOCK_MASK else first
    return None


@micropython.viper
def _act(at: int) -> object:
    """Change the state as the due rule says, or else as a force does, and log the event."""
    m = ptr32(at)
    at = m[_ACTING]
    if at:
        sets = m[at + _SETS]
        state = m[STATE] & m[at + _KEEPS] | sets
        m[REAL] = (m[REAL] | sets) & state
        m[at + LONGEST] = CLOCK_MASK
        number = m[at + _NUMBER]
    else:
        asked = m[ASKED] - 1
        m[ASKED] = 0
        state = m[STATE]
        if not asked:
            # The forced state becomes the part's own, unless its pull could end a real fault.
            if m[REAL] & m[FAULT_FLAGS]:
                m[FORCED_FLAGS] ^= m[FORCED_FLAGS] & m[PULLING_FLAGS]
            state |= m[FORCED_FLAGS]
        state = state & m[FORCE_KEEPS] | asked & _FORCED
        m[FORCED_FLAGS] = asked
        number = FORCE_NUMBER
        m[_ACTING] = number
    m[STATE] = state

    if number:  # `_set_outputs` fills in the event's state
        at = m[EVENTS] + (m[EVENT_COUNT] & (EVENT_SLOTS - 1)) * EVENT_WORDS
        m[EVENT_COUNT] = (m[EVENT_COUNT] + 1) & CLOCK_MASK
        m[at] = number | (((state | m[FORCED_FLAGS]) ^ m[REAL]) & FORCEABLE_FLAGS) << UNREAL_SHIFT
        m[at + 2] = m[LAPS]
        m[at + 3] = m[NOW]
        m[at + 4] = m[READ_CELL1]
        m[at + 5] = m[READ_CELL2]
        m[at + 6] = m[READ_SENSE]
        m[at + 7] = m[READ_TEMP]
        m[OPEN_EVENT] = at
    return None


@micropython.viper
def _set_outputs(at: int) -> object:
    """Set the gates and pulls from the state. Nothing turns on until a pass finds no rule due."""
    m = ptr32(at)
    outputs = 0
    if not m[STATE] & m[CHARGE_OFF_FLAGS]:
        outputs |= _CHARGE
    if not m[STATE] & m[DISCHARGE_OFF_FLAGS]:
        outputs |= _DISCHARGE
    state = (m[STATE] | m[FORCED_FLAGS]) & _WITHOUT_TWINS
    pulled = m[REAL] if m[REAL] & m[FAULT_FLAGS] else state
    if pulled & m[PULL_DOWN_FLAGS]:
        outputs |= _PULL_DOWN
    elif pulled & m[PULL_UP_FLAGS]:
        outputs |= _PULL_UP
    if m[_ACTING]:
        outputs &= m[_OUTPUTS]
        m[DUE] = 1
        if m[OPEN_EVENT]:
            m[m[OPEN_EVENT] + 1] = state | MORE  # with any quiet rule's work
    elif m[OPEN_EVENT]:
        m[m[OPEN_EVENT] + 1] = state
        m[OPEN_EVENT] = 0
    m[_OUTPUTS] = outputs
    return None


step_stored = _make_step(_compare, _find_due_rule, _act, _set_outputs)
