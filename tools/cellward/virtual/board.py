"""A board with no hardware: `cellward.virtual_board`."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, ExitStack, nullcontext
from os import PathLike
from typing import Any, Literal, TypeVar

from ..errors import CellwardError, suggest
from ..live.board import LiveBoard, texts
from ..live.link import Link, Reply
from ..live.ports import SocketSerial
from ..live.results import Status
from ..parts import Chip, load_part, make_chip
from ..remarks import Note, ignore
from ..simulation import Sample, Scenario, load_scenario
from ..simulation.quantities import TIME_US
from .machine import Machine
from .real_time import RealTimeMachine
from .stepped import SteppedMachine

DEFAULT_PART = "HM5452"
_PORT = "the virtual board"
_LONGEST_WAIT_S = 1e8  # at a time, as a time-out may be infinite

Source = str | PathLike[str]
AnyMachine = TypeVar("AnyMachine", bound=Machine)


class Pack:
    """A pack is the simulated cells, and what is attached to them."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine

    def set(self, **keys: Any) -> None:
        """Change what a scenario's step can: `load={"current": "1A"}`, `short="off"`, `cell1="4.3V"`."""
        _alive(self._machine).set(keys)

    def sample(self) -> Sample:
        """Return the circuit's true voltages and current, now."""
        with _alive(self._machine).paused():
            return self._machine.loop.sample


def _alive(machine: AnyMachine) -> AnyMachine:
    if not machine.running:
        raise CellwardError("the virtual board has been closed")
    return machine


class VirtualBoard(LiveBoard):
    """This board protects a simulated pack. It runs in real time, unless it is a `SteppedBoard`."""

    def __init__(self, chip: Chip, scenario: Scenario | None, note: Note = ignore) -> None:
        with ExitStack() as resources:
            self.machine = self._new_machine(chip, scenario, note)
            resources.callback(self.machine.close)
            super().__init__(self._new_link(), resources.pop_all())
        self._pack = Pack(self.machine)
        self.first_part = chip.part

    def _new_machine(self, chip: Chip, scenario: Scenario | None, note: Note) -> Machine:
        return RealTimeMachine(chip, scenario, note)

    def _new_link(self) -> Link:
        return Link(SocketSerial(self.machine.uart.far_end), _PORT)

    @property
    def pack(self) -> Pack:
        return self._pack

    def _expect(self, chip: Chip) -> None:
        self.machine.expect(chip)

    def _keeping_loan(self) -> AbstractContextManager[None]:
        self.machine.never_end_a_loan()
        return nullcontext()


class _SteppedLink(Link):
    def __init__(self, machine: SteppedMachine) -> None:
        self._machine = machine
        super().__init__(SocketSerial(machine.uart.far_end), _PORT)

    def wait_until_protecting(self) -> Reply:
        self._machine.finish_starting()
        return self.ask("status")


class SteppedBoard(VirtualBoard):
    """Time passes only in `advance` and `wait_for`, and in the start-up of another part."""

    machine: SteppedMachine

    def _new_machine(self, chip: Chip, scenario: Scenario | None, note: Note) -> Machine:
        return SteppedMachine(chip, scenario, note)

    def _new_link(self) -> Link:
        return _SteppedLink(self.machine)

    def advance(self, duration: str) -> Status:
        """Let this much of the board's time pass, as in `"4ms"` or `"10h"`."""
        _alive(self.machine).advance(round(TIME_US.read({"advance": duration}, "advance")))
        return self.status()

    def _let_time_pass(self, status: Status, most_s: float) -> tuple[Status, float]:
        most_s = min(most_s, _LONGEST_WAIT_S)
        most_us = round(most_s * 1e6)
        left_us = most_us - _alive(self.machine).advance(most_us, stop_at_an_event=True)
        return self.status(), most_s - left_us / 1e6


def chip_and_scenario(
    part: Source | None, corner: str, overrides: Iterable[str], scenario: Source | Mapping[str, Any] | None
) -> tuple[Chip, Scenario | None]:
    if scenario is None:
        chip = make_chip(load_part(DEFAULT_PART if part is None else part), corner, texts(overrides))
        return chip, None
    loaded = load_scenario(scenario)
    return loaded.chip(part or loaded.part or DEFAULT_PART, corner, texts(overrides)), loaded


def virtual_board(
    part: Source | None = None,
    *,
    corner: str = "typ",
    overrides: Iterable[str] = (),
    scenario: Source | Mapping[str, Any] | None = None,
    clock: Literal["real", "stepped"] = "real",
) -> VirtualBoard:
    """Open a board that is protecting already. With no scenario, its cells are half charged and unloaded."""
    kinds = {"real": VirtualBoard, "stepped": SteppedBoard}
    if not isinstance(clock, str) or clock not in kinds:
        raise CellwardError(f"unknown clock {clock!r}; {suggest(str(clock), kinds)}")
    return kinds[clock](*chip_and_scenario(part, corner, overrides, scenario), note=_warn)


def _warn(text: str) -> None:
    # A filter may have made this an error, which must not end the board's thread.
    try:
        warnings.warn(text, RuntimeWarning, stacklevel=1)
    except RuntimeWarning as warning:
        warnings.showwarning(warning, RuntimeWarning, __file__, 0)
