"""What is compared: a trace or a scenario, either of which can be run into any chip."""

from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from .. import examples
from ..errors import CellwardError
from ..parts import Chip, FetPair
from ..playback import play
from ..remarks import Doubt, Note, ignore
from ..simulation import RunItem, Scenario, load_scenario, run
from ..simulation.results import changes_of, one_in
from ..simulation.samples import Skipped
from ..targets import Change
from ..traces import Block, Trace, TraceOptions, count_cells
from ..traces.block import Floats
from ..traces.spool import DiskList

Watch = Callable[[Block, Floats | None], None]
Gap = Callable[[bool], None]  # told when the rows begin to leave out some periods of a pulsed load


@dataclass(frozen=True)
class Subject:
    name: str
    description: str
    cells: int
    run: Callable[[Chip, Watch, Gap], Generator[Change, None, None]]
    part: str | Path | None = None
    overrides: tuple[str, ...] = ()
    trace: Trace | None = None
    scenario: Scenario | None = None
    fets: FetPair | None = None  # for a part that has none of its own, if the user has said

    def known_fets(self, chip: Chip) -> FetPair | None:
        if self.trace and (mohm := self.trace.options.sense_mohm):
            return FetPair(constant_ohm=mohm / 1000)
        return chip.own_fets or self.fets


def trace_subject(trace: Trace) -> Subject:
    def replay(chip: Chip, watch: Watch, _: Gap) -> Generator[Change, None, None]:
        yield from play(trace, chip, watch=lambda block: watch(block, None))

    fets = None if trace.options.fets is None else trace.options.fet_pair
    return Subject(trace.path.name, "", trace.cells, replay, trace=trace, fets=fets)


def open_subject(
    source: str | PathLike[str] | Mapping[str, Any],
    options: TraceOptions,
    note: Callable[[str], None],
    cells: int | None = None,
) -> Subject:
    """`cells` is how many a trace is to be read as, if the file is not to say."""
    if not isinstance(source, Mapping) and (path := examples.resolve(source)).suffix.lower() != ".toml":
        return trace_subject(_ReadOnce(path, cells or count_cells(path, options), options, note))

    if replace(options, fets=None, parallel=1, shunt=None) != TraceOptions():
        raise CellwardError("the options for reading a trace do not apply to a scenario")
    scenario = load_scenario(source)
    if options.fet_pair:
        scenario = scenario.with_fets(options.fets, options.parallel, options.shunt)
    for remark in scenario.notes:
        note(remark)
    return scenario_subject(scenario, note)


def scenario_subject(scenario: Scenario, note: Note = ignore) -> Subject:
    said: list[str] = []

    def note_once(remark: str) -> None:
        if not said:
            note(Doubt(f"for at least one part, {remark}"))
        said.append(remark)

    def simulate(chip: Chip, watch: Watch, gap: Gap) -> Generator[Change, None, None]:
        def items() -> Iterator[RunItem]:
            if not all(inserted for step in scenario.steps for inserted in step.inserted.values()):
                gap(True)  # an empty holder takes long strides
            for item in run(scenario, chip, note=note_once, reruns=False):
                if isinstance(item, Skipped) and one_in(item) > 1:
                    gap(True)
                yield item

        return changes_of(items(), watch)

    return Subject(
        scenario.name,
        scenario.description,
        len(scenario.cells),
        simulate,
        scenario.part,
        scenario.overrides,
        scenario=scenario,
        fets=scenario.fets,
    )


class _ReadOnce(Trace):
    """Parses the whole file once, and gives every later pass from a temporary copy."""

    _copy: DiskList[Block] | None = None

    def __iter__(self) -> Iterator[Block]:
        self._copy = self._copy or DiskList(super().__iter__())
        return self._copy.items()

    def tripped(self) -> None:
        """A comparison stops at the first trip, so what follows it needs no remark."""
