"""The other readings of a trace: what the file holds if a choice had gone the other way."""

from collections.abc import Iterator

from ..errors import CellwardError
from ..remarks import ignore
from .block import Block
from .messages import TraceError
from .readings import Reader
from .spool import DiskList
from .trace import Trace


class OtherReading(Trace):
    """This is the same file with some flags added. Once `other_readings` fills it, it plays like any."""

    def __init__(self, trace: Trace, flags: str) -> None:
        super().__init__(trace.path, trace.cells, trace.options.with_flags(flags), ignore, trace.plan.table)
        self.reader = Reader(self.plan, ignore)
        self.blocks: DiskList[Block] = DiskList()

    def __iter__(self) -> Iterator[Block]:
        return self.blocks.items()


def other_readings(trace: Trace) -> dict[str, OtherReading | str]:
    """Read them all in one more pass over the file. Each is given by its flags, or else its refusal is."""
    readings: dict[str, OtherReading | str] = {}
    for flags in dict.fromkeys(flags for choice in trace.choices for flags in choice.others):
        try:
            readings[flags] = OtherReading(trace, flags)
        except CellwardError as error:
            readings[flags] = str(error).removeprefix(f"{trace.path}: ")
    for chunk in trace.plan.table.chunks() if readings else ():
        for flags, reading in readings.items():
            try:
                if isinstance(reading, OtherReading) and (block := reading.reader.read(chunk)):
                    reading.blocks.append(block)
            except TraceError as error:
                readings[flags] = str(error)
        trace.progress(chunk.fraction)
    return readings
