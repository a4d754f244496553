"""What the reader tells its user: a refusal, or a choice that it has made."""

from collections.abc import Sequence
from typing import Self

from ..errors import CellwardError
from ..remarks import Doubt


class TraceError(CellwardError):
    """The file is at fault. Whoever knows the file's name puts it in front."""


class Choice(Doubt):
    """The file could be read in another way. This is a warning until the other ways have been played.

    `playback.choices` plays them, and leaves only a note if they give the same verdict.
    """

    taken: str  # what was done, as a clause
    others: Sequence[str]  # for each other reading, the flags to add
    keep: str  # the flag that confirms this reading
    sooner_only = False  # the others are less likely, and matter only if they show a trip that this hides
    slack_us = 0  # a trip that moves by no more than this is the same trip

    @classmethod
    def of(cls, taken: str, others: Sequence[str], keep: str = "") -> Self:
        confirming = f"; {keep} confirms this reading" if keep else ""
        choice = cls(f"{taken}; if that is wrong, add {' or '.join(others)}{confirming}")
        choice.taken, choice.others, choice.keep = taken, others, keep
        return choice


def quoted(text: str) -> str:
    """Make a file's text fit for a one-line message."""
    text = " ".join(text.split())
    return repr(text if len(text) <= 40 else text[:37] + "...")


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
