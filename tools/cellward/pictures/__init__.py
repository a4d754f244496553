"""Pictures of a run. Numpy, Matplotlib and pyvcd are imported only when one is asked for."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Self

from ..errors import CellwardError
from ..parts import Chip
from ..targets import Change

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..traces.block import Block, Floats

__all__ = ["Pictures", "check_plot", "check_writable", "save_plot", "whole_file"]


class Pictures:
    """This makes the plot and the VCD file of one run. Asked for neither, it records nothing.

    with Pictures(plot, vcd) as pictures:
        changes = list(play(blocks, chip, watch=pictures.watch))
        pictures.save(changes, chip)
    """

    def __init__(self, plot: Path | None = None, vcd: Path | None = None) -> None:
        check_plot(plot)
        check_writable(vcd)
        self._plot, self._vcd = plot, vcd
        self._recording = None
        if plot or vcd:
            from .recording import Recording

            self._recording = Recording()

    def watch(self, block: "Block", current_a: "Floats | None" = None) -> None:
        if self._recording:
            self._recording.add(block, current_a)

    def save(self, changes: Sequence[Change], chip: Chip, title: str = "") -> None:
        """`title` names the trace or scenario."""
        if self._recording and self._plot:
            from .plot import draw

            save_plot(self._plot, partial(draw, self._recording, changes, chip, title))
        if self._recording and self._vcd:
            from .waveform import write_vcd

            with whole_file(self._vcd) as file:
                write_vcd(file, self._recording, changes, chip)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._recording:
            self._recording.close()


def check_plot(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".png", ".svg"):
        raise CellwardError(f"{path}: a plot's name must end in .png or .svg")
    check_writable(path)


def save_plot(path: Path, draw: "Callable[[], Figure]") -> None:
    """Draw a figure in the style that all plots share, and write it."""
    from .axes import write_figure

    with whole_file(path) as file:
        write_figure(file, path.suffix[1:].lower(), draw)


def check_writable(path: Path | None, source: Path | None = None) -> None:
    """Refuse before a long run what would fail after it, or would destroy the run's `source`."""
    if path and source and path.exists() and source.exists() and path.samefile(source):
        raise CellwardError(f"{path} is the file being read; name another file to write")
    if path and path.is_dir():
        raise CellwardError(f"{path} is a folder; name a file")
    if path and not path.parent.is_dir():
        raise CellwardError(f"{path}: there is no folder {path.parent}")


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """`path` is touched only once all that goes into it exists."""
    with tempfile.TemporaryFile() as draft:
        yield draft
        draft.seek(0)
        try:
            with path.open("wb") as file:
                shutil.copyfileobj(draft, file)
        except OSError as error:
            raise CellwardError(f"{path}: {error.strerror}") from None
