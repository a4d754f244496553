"""What a test bench can do with a controller: set its pins, let time pass, and watch its outputs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

from cellward_fw.engine import states


def seconds(time_us: int) -> str:
    """Shows a time in seconds. It is exact however large, which a float is not."""
    whole, micro = divmod(abs(time_us), 1_000_000)
    return f"{'-' if time_us < 0 else ''}{whole}.{micro:06d}"


@dataclass(frozen=True, slots=True)
class Change:
    """These are the outputs and the state from `time_us` on."""

    time_us: int
    charge: bool
    discharge: bool
    pull_up: bool
    pull_down: bool
    state: str
    why: str

    @classmethod
    def of(cls, time_us: int, outputs: int, state: int, why: str) -> Self:
        bits = (states.CHARGE, states.DISCHARGE, states.PULL_UP, states.PULL_DOWN)
        charge, discharge, pull_up, pull_down = (bool(outputs & bit) for bit in bits)
        return cls(time_us, charge, discharge, pull_up, pull_down, states.name(state), why)

    @property
    def time_s(self) -> float:
        return self.time_us / 1e6

    def looks_like(self, other: "Change") -> bool:
        return (self.charge, self.discharge, self.state) == (other.charge, other.discharge, other.state)


class Target(ABC):
    """Call `apply` first. `changes` gains a row then, and one for each change; a caller may drain it."""

    now_us: int
    changes: list[Change]
    latest: Change
    outputs: int  # the output word of cellward_fw.states; on rp2040 it leads `changes` by up to 1.5 ms

    @abstractmethod
    def apply(self, pins: tuple[int, int, int, int]) -> None:
        """Hold these `Pins` from now on."""

    @abstractmethod
    def run_to_change(self, until_us: int) -> bool:
        """Let time pass. Stops early, and returns True, when `outputs` or `changes` has changed."""

    def run_until(self, until_us: int) -> None:
        while self.run_to_change(until_us):
            pass

    def finish(self) -> None:  # noqa: B027 - most targets are never behind
        """At the end of a run, add any change that has happened and is not yet in `changes`."""

    def close(self) -> None:  # noqa: B027 - most targets hold nothing
        pass

    def _record(self, change: Change) -> bool:
        if hasattr(self, "latest") and change.looks_like(self.latest):
            return False
        self.latest = change
        self.changes.append(change)
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
