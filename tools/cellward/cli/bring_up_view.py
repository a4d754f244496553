"""The dialogue of `cellward bring-up`, and its report."""

import dataclasses
import json
import math
import sys
import textwrap
from importlib.metadata import version
from typing import TextIO

import typer

from ..bringup.bench import TAP_OHM, Hookup, Meter, ohms, resistors
from ..bringup.findings import Finding
from ..bringup.run import STEPS, Report
from ..bringup.session import Session
from ..errors import CellwardError

_WIDTH = 100
_PER_VOLT = {"V": 1, "mV": 1e3}


def _say(stream: TextIO, text: str, indent: str = "") -> None:
    lines = textwrap.fill(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
    print(lines, file=stream)


class Person:
    """This asks the owner, at the keyboard."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def connect(self, hookup: Hookup, directions: list[str]) -> None:
        self._ask(f"{' '.join(directions)} Then press Enter.")

    def measure(self, meter: Meter) -> float:
        plus, minus = meter.names
        while True:
            answer = self._ask(f"Measure from {plus} (red) to {minus} (black), in {meter.unit}:")
            if (value := _in_unit(answer, meter.unit)) is not None:
                return value
            _say(self._stream, f"{answer!r} is not a reading. Type one such as 3.29, or 3.29 V.", "  ")

    def _ask(self, text: str) -> str:
        lines = textwrap.fill(
            text, _WIDTH, initial_indent="> ", subsequent_indent="  ", break_on_hyphens=False
        )
        print(lines, end=" ", file=self._stream, flush=True)
        answer = sys.stdin.readline()
        if not (answer and sys.stdin.isatty()):
            print(answer.strip(), file=self._stream)  # a terminal has shown it already
        if not answer:
            raise CellwardError("the input has ended, and bring-up needs someone to answer it")
        return answer.strip()


def _in_unit(answer: str, unit: str) -> float | None:
    text = answer.lower().replace(",", ".").replace("−", "-")
    given = "mV" if text.endswith("mv") else "V" if text.endswith("v") else unit
    try:
        value = float(text.removesuffix(given.lower()))
    except ValueError:
        return None
    return value * _PER_VOLT[unit] / _PER_VOLT[given] if math.isfinite(value) else None


class PrintedReport(Report):
    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream = stream
        self._steps: list[str] = []

    def warn_of_cells(self) -> None:
        warning = "Use no real cell. Disconnect it now: these steps turn the gates on before they are proved."
        typer.secho(warning, file=self._stream, bold=True)

    def begin(self, session: Session, steps: list[str]) -> None:
        super().begin(session, steps)
        self._steps = steps
        small_board = "the FET board" if session.fet_board else "the adapter on your own board"
        _say(self._stream, f"This is {session.board.name} as {session.stored['name']}, with {small_board}.")
        _say(self._stream, f"You need a meter, and these resistors: {resistors(session.cells)}.")
        _say(self._stream, "Connect a floating bench supply, limited to 1 A, to the cell's B+ and B-.")
        if session.cells == 2:
            _say(self._stream, f"Connect {ohms(TAP_OHM)} from each of those to BM, the cells' middle.")
        _say(self._stream, "P- is the pack's negative. Disconnect whatever the pack powers.")

    def begin_step(self, name: str) -> None:
        super().begin_step(name)
        count = f" ({self._steps.index(name) + 1} of {len(self._steps)})" if self._steps else ""
        typer.secho(f"\n{name}{count}: {STEPS[name].__doc__}", file=self._stream, bold=True)

    def add(self, finding: Finding) -> None:
        super().add(finding)
        word = typer.style("ok  ", fg="green") if finding.met else typer.style("MISS", fg="red", bold=True)
        limit = f" (should be {finding.limit})" if finding.limit else ""
        word = word if finding.limit or not finding.met else "    "
        typer.echo(f"  {word} {finding.name}: {finding.measured}{limit}", file=self._stream)

    def print_ending(self) -> None:
        if not self.findings:
            return
        print(file=self._stream)
        if not self.stopped_at:
            whole = self._steps[0] == next(iter(STEPS))
            _say(
                self._stream,
                "Every step passed." if whole else f"Every step from {self._steps[0]} on passed.",
            )
            _say(self._stream, "Next use a small cell with a fuse in series, and stay with it.")
            return
        if cause := self.cause:
            _say(self._stream, cause.meaning)
            if cause.suspects:
                _say(self._stream, f"Suspect {', '.join(cause.suspects)}.")
        resume = f"`cellward bring-up --from {self.stopped_at}`"
        _say(self._stream, f"This board is not proved, so connect no cell. Go on with {resume}.")

    def print_json(self) -> None:
        session = self.session
        found = {
            "passed": not self.stopped_at,
            "stopped_at": self.stopped_at,
            "version": version("cellward"),
            "board": session and session.board.name,
            "part": session and session.stored["name"],
            "fet_board": session and session.fet_board,
            "calibration": session and session.stored["calibration"],
            "cause": self.cause and dataclasses.asdict(self.cause),
            "steps": {name: list(map(dataclasses.asdict, step)) for name, step in self.findings.items()},
        }
        print(json.dumps(found, indent=1))
