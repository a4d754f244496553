"""One part of each family with rules of its own, against its datasheet (emulator)

This is `cellward verify --part PART --on rp2040`, at the typical corner. A check may miss only where
`cellward check` finds an input's range too small, or where a board is known to be stricter.
"""

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed

from cellward.board_files.board_file import load_board
from cellward.board_files.limits import limits
from cellward.parts import Chip, load_part, make_chip
from cellward.targets import On
from cellward.verification import verify

from .result import Result

# The slowest first, so that no core is left with it at the end: it is half of all the emulated time.
_PARTS = ("S-8261AAJ", "BQ29700", "AP9101C-AA", "XB8089D0", "HY2111-GB")
_BOARD = "pcb_pico"
# The guard cannot see the cell, so it cuts this short where the chip would not.
_STRICTER = "a short trips on a full cell, before overcharge"
# Each of these levels must also be reached for the check beside it.
_ALSO_NEEDS = {
    "charger_overvoltage_detect": "charger_overvoltage_release",
    "zero_volt_charger": "a charger charges a dead cell",
}


def _foretold(chip: Chip) -> set[str]:
    out_of_range = {
        limit.name for limit in limits(chip, load_board(_BOARD)) if not limit.met and "range" in limit.why
    }
    out_of_range |= {check for level, check in _ALSO_NEEDS.items() if level in out_of_range}
    return out_of_range | ({_STRICTER} if chip.options["overcharge_masks_current"] else set())


def _verify(name: str) -> Result:
    chip = make_chip(load_part(name))
    result = verify(chip, On.RP2040, board=_BOARD)
    missed = [reading.name for reading in result.readings if reading.result == "miss"]
    return Result(
        f"Verify {name}",
        f"{result.count('pass')} passed, {result.count('skipped')} skipped; "
        f"missed: {'; '.join(missed) or 'none'}",
        "no miss but those foretold",
        set(missed) <= _foretold(chip),
    )


def measure() -> Iterator[Result]:
    """Each part takes many minutes, so they run side by side, and each is printed as it ends."""
    with ProcessPoolExecutor() as pool:
        for done in as_completed([pool.submit(_verify, name) for name in _PARTS]):
            result = done.result()
            print(f"{result.name}: {result.measured}", file=sys.stderr, flush=True)
            yield result
