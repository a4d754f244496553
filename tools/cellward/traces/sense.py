"""The sense pin of a pack that carries a log's current, or would if its gates let it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cellward_fw.engine import rules, states

from ..parts import Chip, FetPair
from ..pins import Pins
from ..remarks import Doubt
from .block import CELL1, CELL2, IDLE_A, SENSE, SENSE_LIMIT_MV, TEMP, Block, Ints, nearest, overlapped
from .fet_drop import drop_mv
from .options import TraceOptions
from .trace import Trace

_BOTH_ON = states.CHARGE | states.DISCHARGE
_NOMINAL_CELL_V = 3.7


class SenseModel:
    def __init__(self, trace: Iterable[Block], chip: Chip) -> None:
        self._chip = chip
        self.fets, remark = _fets_and_remark(
            chip, trace.options if isinstance(trace, Trace) else TraceOptions()
        )
        # For real FETs this is the resistance at a nominal cell. Each row has its own.
        self.mohm = round(self.fets.resistance_ohm(_NOMINAL_CELL_V * chip.part.cells) * 1000, 9)
        if isinstance(trace, Trace):
            trace.suit(chip, self.mohm, remark)

    def first_outputs(self) -> int:
        """Give the outputs of a controller that is running, and has yet to see the first row."""
        locked = rules.initial_state(self._chip.for_engine(), True) & states.DISCHARGE_OFF
        return states.CHARGE | states.PULL_UP if locked else _BOTH_ON

    def pins(self, block: Block, outputs: int) -> Ints:
        """Give the block's pins, were the controller's output word `outputs` throughout."""
        if block.current_a is None:
            return block.pins
        pins = block.pins.copy()
        vdd_mv = pins[:, CELL1] + pins[:, CELL2] if self._chip.part.cells == 2 else pins[:, CELL1]
        load, charger = block.current_a <= -IDLE_A, block.current_a >= IDLE_A
        if self.fets.fet:
            sense_mv = drop_mv(self.fets, -block.current_a, vdd_mv, pins[:, TEMP])
        else:
            sense_mv = -block.current_a * self.mohm
        if outputs & _BOTH_ON != _BOTH_ON:
            # Past an open FET, the current meets its body diode and the other FET.
            diode_mv = round(self.fets.diode_v * 1000)
            sense_mv = (sense_mv - block.current_a * self.fets.shunt_ohm * 1000) / 2  # with all of the shunt
            load_mv = diode_mv + sense_mv if outputs & states.DISCHARGE else vdd_mv
            idle_mv = vdd_mv if outputs & states.PULL_UP else 0
            sense_mv = np.select([load, charger], [load_mv, sense_mv - diode_mv], idle_mv)
        # On a flat cell, a charger raises the terminals until the charge FET conducts.
        conducting_mv = vdd_mv - self._chip.values["zero_volt_charger"]
        sense_mv = np.where(charger, np.minimum(sense_mv, conducting_mv), sense_mv)
        pins[:, SENSE] = nearest(np.clip(sense_mv, -SENSE_LIMIT_MV, SENSE_LIMIT_MV))
        return pins


def _fets_and_remark(chip: Chip, options: TraceOptions) -> tuple[FetPair, str]:
    """--sense-mohm outranks a part's own FETs, and they outrank --fets."""
    given = options.fet_pair
    if options.sense_mohm is not None:
        fets, source = FetPair(constant_ohm=options.sense_mohm / 1000), "--sense-mohm"
    elif "fet_resistance" in chip.values:
        fets, source = (
            FetPair(constant_ohm=chip.values["fet_resistance"] / 1e6),
            f"the FETs of {chip.part.name}",
        )
        if given:
            source += ", which take the place of --fets"
    elif given and options.fets is not None:
        fets, source = given, "--fets"
    else:
        fets = given or FetPair()
        return fets, Doubt(f"sense is the current through {fets.label} (assumed; give your FETs with --fets)")
    return fets, f"sense is the current through {fets.label} ({source})"


class PinRow(NamedTuple):
    """This row holds from `time_us` until the next."""

    time_us: int
    row: Block
    model: SenseModel

    def pins(self, outputs: int = _BOTH_ON) -> Pins:
        """`outputs` is the output word of cellward_fw.states. Ask again whenever it changes."""
        return Pins(*self.model.pins(self.row, outputs)[0].tolist())


def pin_rows(trace: Iterable[Block], chip: Chip) -> Iterator[PinRow]:
    """Give the rows that hold for some time, then the last, which ends the run."""
    model = SenseModel(trace, chip)
    block = None
    for block in map(Block.held, overlapped(trace)):
        for at, time_us in enumerate(block.time_us[:-1].tolist()):
            yield PinRow(time_us, block[at : at + 1], model)
    if block is not None:
        yield PinRow(int(block.time_us[-1]), block[-1:], model)
