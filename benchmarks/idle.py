"""The idle main loop, on the emulated RP2040

The built firmware protects with no host asking, and its LED flashes a fault for half of the time.
`gc.mem_alloc()` is read before and after. A request that allocates on purpose shows that the probe can tell.
"""

from collections.abc import Iterator
from pathlib import Path

from cellward.board_files.board_file import load_board
from cellward.board_files.build import file_system
from cellward.emulator.image import DEFAULT, IMAGES, find_image
from cellward.emulator.wiring import WiredPico, resting_pins
from cellward.parts import load_part, make_chip
from cellward_fw.engine import states

from .heap_probe import HEAP_PROBE, ask, garbage_bytes
from .result import Result

_IDLE_US = 600_000
_BOOT_US = 3_000_000


def booted(image: Path, board_name: str = "pico") -> WiredPico:
    chip, board = make_chip(load_part("HM5452")), load_board(board_name)
    files = file_system(chip, board)
    pico = WiredPico(image, files | {"main.py": HEAP_PROBE.encode() + files["main.py"]}, board, 1)
    pico.apply(resting_pins(chip))
    if not pico.run_until(lambda: pico.outputs == states.CHARGE | states.DISCHARGE, _BOOT_US):
        raise TimeoutError(f"the gates did not come on: {pico.received.decode(errors='replace')}")
    return pico


def idle_bytes(pico: WiredPico, duration_us: float) -> int:
    def idle() -> None:
        for sense_mv in (0, 300):
            pico.apply((3700, 0, sense_mv, 25_000))
            pico.run(duration_us / 2)

    return garbage_bytes(pico, idle)


def measure() -> Iterator[Result]:
    images = [name for name, image in IMAGES.items() if image.chip == "rp2040"]
    for image, board in (*((image, "pico") for image in images), (DEFAULT, "pcb_pico")):
        pico, name = booted(find_image(image), board), f"{image} as {board}"
        yield Result(
            f"Power-up to gates on, with the probe, {name}", f"{pico.now_us / 1000:.0f} ms", "", None
        )
        used = idle_bytes(pico, _IDLE_US)
        yield Result(f"Heap allocated in {_IDLE_US / 1e6:g} s, {name}", f"{used} bytes", "0 bytes", used == 0)
    used = garbage_bytes(pico, lambda: ask(pico, "litter"))
    yield Result("Control: a request that allocates", f"{used:,} bytes", "over 0", used > 0)
