"""The one error that users are meant to see."""

import difflib
from collections.abc import Iterable


class CellwardError(Exception):
    """The input is bad, or a tool is missing. The message is one line that names the cause."""


def suggest(wrong: str, known: Iterable[str]) -> str:
    """Returns the end of a message about an unknown name: the nearest names, or all of them."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(wrong.lower(), by_lower, n=3, cutoff=0.5)
    if near:
        return "did you mean " + " or ".join(by_lower[name] for name in near) + "?"
    return "choose from " + ", ".join(by_lower.values())
