"""A thread that runs the firmware, in a closed loop around a simulated pack. A subclass gives it a clock."""

import tempfile
import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, Protocol

from cellward_fw import settings

from ..live.stored_chip import chip_of
from ..parts import Chip
from ..remarks import Note
from ..simulation import ClosedLoop, Scenario, load_scenario
from .firmware import Firmware
from .uart import Uart
from .wiring import ideal_settings

_IDLE_MS = 20
_LI_ION_FROM_MV = 4000  # a part that trips below this is for LiFePO4


class Pluggable(Protocol):
    """The firmware's port is plugged into this, which is the target of the pack's loop."""

    now_us: int

    def plug(self, port: Any) -> None:
        """Run this port from now on. With None, every output is off."""


class _Ended(BaseException):
    """This exception leaves the firmware, whatever it is waiting for."""


def _chemistry(chip: Chip) -> str:
    return "lifepo4" if chip.values["overcharge_detect"] < _LI_ION_FROM_MV else "li-ion"


def _resting(chip: Chip) -> Scenario:
    cell = {"chemistry": _chemistry(chip), "charge": "50%"}
    return load_scenario({"duration": "1s", "cell": [cell] * chip.part.cells})


class Machine(ABC):
    """This is the `Hardware` of one `Firmware`. Other threads touch it only inside `paused`."""

    loop: ClosedLoop
    wiring: Pluggable

    def __init__(self, chip: Chip, scenario: Scenario | None, note: Note) -> None:
        """With no scenario, the cells are half charged, and of the chemistry that the part is for."""
        self._cells_follow_the_part = scenario is None
        self._attachments: dict[str, Any] = {}
        scenario = scenario or _resting(chip)
        scenario.pack(chip)  # refuses the wrong number of cells
        self.chip = chip
        self._known_chips = [chip]  # the newest first
        self.note = note
        self._lock = threading.RLock()
        self._ending = False
        self._flash = tempfile.TemporaryDirectory(prefix="cellward-")
        self._path = str(Path(self._flash.name, settings.PATH))
        settings.save(self._path, ideal_settings(chip))
        self.uart = Uart()
        self.readinto, self.write = self.uart.readinto, self.uart.write
        self._firmware = Firmware(self)
        self.controller = self._make_controller()
        self._commands = self._firmware["link.commands"].Commands(self.controller)
        self._power_up(scenario)
        self._thread = threading.Thread(target=self._main, name="cellward virtual board", daemon=True)
        self._thread.start()

    @abstractmethod
    def _power_up(self, scenario: Scenario) -> None:
        """Make the loop and start the controller. A scenario begins with it protecting, as in `simulate`."""

    @abstractmethod
    def paused(self) -> AbstractContextManager[None]:
        """Change things inside. By the end, a tick has seen them."""

    @abstractmethod
    def now_us(self) -> int: ...

    @abstractmethod
    def sleep_us(self, time_us: int) -> None: ...

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def expect(self, chip: Chip) -> None:
        """Know this chip's FETs and pulls, which the protocol does not carry, when it comes to run."""
        self._known_chips = [chip, *(known for known in self._known_chips if known != chip)]

    def set(self, keys: Mapping[str, Any]) -> None:
        """Do what a scenario's step with these keys does."""
        with self.paused():
            self._set(keys)

    def _set(self, keys: Mapping[str, Any]) -> None:
        self.loop.set(keys)
        for key, value in keys.items():
            if key == "loads":  # it changes only the loads that it names
                self._attachments[key] = {**self._attachments.get(key, {}), **value}
            elif not key.startswith("cell") and key != "ramp":
                self._attachments[key] = value

    def never_end_a_loan(self) -> None:
        """Call this if the host is this very process, which cannot die and leave the board running."""
        self._commands.loan.lapsed = lambda: False

    def close(self) -> None:
        self._ending = True
        self.uart.far_end.close()
        self._thread.join()
        self._flash.cleanup()

    def readable(self, timeout_ms: int) -> bool:
        if timeout_ms and not self.uart.received:
            self._wait(timeout_ms / 1e3)
        return bool(self.uart.received)

    def writable(self, timeout_ms: int) -> bool:
        if not self.uart.has_room:
            self._wait(timeout_ms / 1e3)
        return self.uart.has_room

    def _make_controller(self) -> Any:
        machine = self

        class HostPort(self._firmware["ports"].Port):  # type: ignore[misc]
            def start(self, watchdog: bool) -> None:
                machine._plug(self)

            def stop(self) -> None:
                machine.wiring.plug(None)

        class HostController(self._firmware["controller"].Controller):  # type: ignore[misc]
            def new_port(self, stored: dict[str, Any]) -> HostPort:
                return HostPort(stored, machine.wiring.now_us, lag_us=0, guarded=False)

        return HostController(self._path)

    def _plug(self, port: Any) -> None:
        stored = port.settings
        known = (
            c for c in self._known_chips if (c.label, c.for_engine()) == (stored["name"], stored["part"])
        )
        chip = next(known, None) or chip_of(stored)
        if self._cells_follow_the_part and _chemistry(chip) != _chemistry(self.chip):
            self.loop = ClosedLoop(_resting(chip), chip, self.loop.target)
            self.loop.set(self._attachments)
        elif chip is not self.chip:
            self.loop.use(chip)
            self.loop.set({})  # gives the new pins
        self.chip = chip
        self.wiring.plug(port)

    def _main(self) -> None:
        try:
            with self._lock, suppress(_Ended):
                console = self._firmware["link.console"].Console(self._commands)
                while True:
                    console.serve(_IDLE_MS)
        finally:
            self.uart.close()

    def _wait(self, timeout_s: float) -> None:
        """This is the one place where the firmware lets other threads in."""
        self._lock.release()
        try:
            self.uart.wait(timeout_s)
        except OSError:
            self._ending = True
        finally:
            self._lock.acquire()
        if self._ending:
            raise _Ended
