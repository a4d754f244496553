"""One protection IC: its rules, their table, and the log of what they did."""

from . import kernel, rules, states
from .explain import describe


class Event:
    """An event is a trip or a release, with the readings at that moment."""

    def __init__(self, engine: "Engine", number: int) -> None:
        fields = [0] * 8
        kernel.read_event(engine.table, number, fields)
        now_us, self.cell1_mv, self.cell2_mv, self.sense_mv, self.temp_mc, laps, self.state, rule = fields
        self.number = number
        self.clock_us = laps << 30 | now_us
        self.why = engine.why(rule, self.state, self.cell2_mv > self.cell1_mv)


class Engine:
    """`running` skips the start-up checks. A port gives its own `lag_us`, `guarded` and `sampled`.

    A `live` engine has the rules that keep a force and a change of part safe.
    """

    def __init__(
        self,
        part: "dict[str, int]",
        *,
        running: bool = False,
        now_us: int = 0,
        lag_us: int = 0,
        guarded: bool = False,
        sampled: bool = False,
        live: bool = False,
    ) -> None:
        self.part = part
        self.rules = rules.build(part, guarded, live)
        state = rules.initial_state(part, running)
        self.response_us = part.get("response_time_us", kernel.DEFAULT_RESPONSE_US)
        self.table = kernel.make_table(
            self.rules, part["cells"], state, now_us & kernel.CLOCK_MASK, lag_us, self.response_us, sampled
        )
        self.forced: str | None = None
        self._own_flags = 0
        for rule in self.rules:
            self._own_flags |= rule.sets
        self.forceable = [name for bit, name in enumerate(states.FORCEABLE) if self._own_flags >> bit & 1]

    def step(
        self, now_us: int, cell1_mv: int, cell2_mv: int, sense_mv: int, temp_mc: int, alarms: int = 0
    ) -> int:
        """Returns the output word of states.py, plus kernel.NEW_EVENTS."""
        return kernel.step(
            self.table, now_us & kernel.CLOCK_MASK, cell1_mv, cell2_mv, sense_mv, temp_mc, alarms
        )

    def state(self) -> int:
        return kernel.state(self.table)

    def real_state(self) -> int:
        return kernel.real_state(self.table)

    def left_by_force(self) -> int:
        """Returns the states that a force has left behind, and that the part has yet to release."""
        return 0 if self.forced else states.shown(self.state() & ~self.real_state())

    def lasting(self) -> int:
        """Returns the real faults that a restart must keep."""
        return self.real_state() & states.LASTING

    def hold(self, flags: int) -> None:
        """Before the first step: take over what was `lasting`, even a fault that this part cannot detect."""
        foreign_habits = (states.FIRST_CONNECTION | states.HIGH_CHARGER) & ~self._own_flags
        kernel.hold(self.table, self.rules, states.real(flags) & states.LASTING & ~foreign_habits)

    def force(self, name: "str | None") -> None:
        """Hold this state's gates off from the next step on, over whatever the rules do. None ends it."""
        if name is not None and name not in self.forceable:
            raise ValueError(
                "this part has no state %s to force; choose from %s" % (name, ", ".join(self.forceable))
            )
        if name != self.forced:
            kernel.force(self.table, 0 if name is None else states.flags_to_force(name))
            self.forced = name

    def why(self, rule: int, state: int, cell2_is_higher: bool) -> str:
        if rule == kernel.FORCE_RULE:
            return "forced" if state & states.FORCED else "no longer forced"
        return describe(self.rules[rule], self.part["cells"], cell2_is_higher)

    def due_us(self) -> "int | None":
        return kernel.due_us(self.table)

    def event_count(self) -> int:
        return kernel.event_count(self.table)

    def events(self, since: int = 0, most: int = kernel.EVENT_SLOTS) -> "list[Event]":
        """Returns the events numbered `since` and up that the log still holds, oldest first."""
        count = self.event_count()
        first = max(since, count - kernel.EVENT_SLOTS)
        found = [Event(self, number) for number in range(first, min(first + most, count))]
        # The tick may have overwritten the oldest while they were read.
        oldest = self.event_count() - kernel.EVENT_SLOTS
        return [event for event in found if event.number >= oldest]
