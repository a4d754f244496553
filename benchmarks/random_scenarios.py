"""Random ordinary scenarios, and what must hold for each of them. The tests and the benchmark share these."""

import math
import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from cellward import replay
from cellward.parts import Chip, shipped_fets, shipped_parts
from cellward.simulation import RunItem, Sample, Scenario, Skipped, load_scenario, run
from cellward.simulation.listing import Listing
from cellward.simulation.results import changes_and_rows, one_in
from cellward.simulation.sample_file import SampleFile
from cellward.targets import Change

Table = dict[str, Any]

_SKIP_ERROR = 20e-6  # of the capacity: a skip of pulses may be out by 20 µV, at no less than 1 V for it all
_REPLAY_US = 10  # each row that is answered at once delays a replay by 1 µs


class _Chance(random.Random):
    def spread(self, low: float, high: float, unit: str) -> str:
        """Each decade is as likely as the next."""
        return f"{low * (high / low) ** self.random():.4g}{unit}"

    def odds(self, share: float) -> bool:
        return self.random() < share


def ordinary_scenario(seed: int) -> Table:
    """Give any family, for 10 ms to 10 hours, with up to five steps that each may switch anything."""
    chance = _Chance(seed)
    family = chance.choice(sorted({part.family for part in shipped_parts()}))
    part = chance.choice([part for part in shipped_parts() if part.family == family])
    full_v = 3.6 if part.figures["overcharge_detect"].typ < 4000 else 4.2
    duration_us = int(float(chance.spread(1e4, 3.6e10, "")))
    on_supply = chance.odds(0.1)
    times_us = {0, *(chance.randrange(duration_us) for _ in range(chance.randrange(5)))}
    scenario: Table = {
        "part": part.name,
        "duration": f"{duration_us}us",
        "cell": [_cell(chance, full_v, on_supply) for _ in range(part.cells)],
        "step": [
            {"at": f"{at_us}us"} | _step(chance, part.cells, full_v, duration_us if on_supply else 0)
            for at_us in sorted(times_us)
        ],
    }
    if chance.odds(0.5):
        scenario["fets"] = {"part": chance.choice(shipped_fets()).name, "parallel": chance.choice([1, 1, 2])}
    return scenario


def _cell(chance: _Chance, full_v: float, on_supply: bool) -> Table:
    volts = chance.uniform(0, 3) if chance.odds(0.2) else chance.uniform(3, full_v)
    if on_supply:
        return {"supply": f"{volts:.3f}V"}
    return {
        "voltage": f"{volts:.3f}V",
        "chemistry": "li-ion" if full_v > 4 else "lifepo4",
        "capacity": chance.spread(100, 5000, "mAh"),
        "resistance": chance.spread(20, 500, "mohm"),
    }


def _step(chance: _Chance, cells: int, full_v: float, longest_ramp_us: int) -> Table:
    step: Table = {}
    if chance.odds(0.6):
        step["load"] = _load(chance, cells, full_v) if chance.odds(0.85) else "off"
    if chance.odds(0.2):
        step["loads"] = {chance.choice(["radio", "motor"]): _load(chance, cells, full_v)}
    if chance.odds(0.4):
        step["charger"] = _charger(chance, cells, full_v) if chance.odds(0.7) else "off"
    step["short"] = chance.spread(10, 300, "mohm") if chance.odds(0.05) else "off"
    step["bridge"] = chance.odds(0.03)
    step["cell"] = "removed" if chance.odds(0.08) else "inserted"
    if longest_ramp_us and chance.odds(0.6):
        step |= {"cell": f"{chance.uniform(1, 4.6):.3f}V", "ramp": f"{chance.randrange(longest_ramp_us)}us"}
    if chance.odds(0.1):
        step["temperature"] = f"{chance.randrange(-20, 80)}C"
    return step


def _load(chance: _Chance, cells: int, full_v: float) -> Table:
    load: Table = chance.choice(
        [
            {"current": chance.spread(1, 5000, "mA")},
            {"resistance": chance.spread(0.5, 5000, "ohm")},
            {"power": chance.spread(0.01, 10, "W")},
        ]
    )
    if chance.odds(0.4):
        load |= {"capacitance": chance.spread(0.1, 2200, "uF"), "esr": chance.spread(20, 2000, "mohm")}
    if chance.odds(0.3):
        period_us = chance.choice([50, 1000, 4600, 100_000, 1_000_000, 30_000_000])
        load |= {"period": f"{period_us}us", "width": f"{int(period_us * chance.uniform(0.05, 0.7))}us"}
        load["steady"] = chance.spread(0.1, 50, "mA")
    if chance.odds(0.2):
        off_v = cells * chance.uniform(0.6, 0.8) * full_v
        load |= {"off_below": f"{off_v:.3f}V", "on_above": f"{off_v + chance.uniform(0, 0.4):.3f}V"}
    return load


def _charger(chance: _Chance, cells: int, full_v: float) -> Table:
    current_ma = float(chance.spread(20, 2000, ""))
    volts = cells * (5.0 if chance.odds(0.15) else full_v)
    charger: Table = {"voltage": f"{volts}V", "current": f"{current_ma}mA", "reversed": chance.odds(0.03)}
    if chance.odds(0.5):
        tenth = f"{current_ma / 10:.3f}mA"
        charger |= {"end_below": tenth, "restart_below": f"{volts - 0.15 * cells:.3f}V"}
        charger |= {"precharge_below": f"{0.69 * volts:.3f}V", "precharge_current": tenth}
    return charger


def faults_of(table: Table, samples_file: Path) -> list[str]:
    """Run a scenario, and give each property that it breaks."""
    scenario = load_scenario(table)
    chip = scenario.chip()
    items = list(run(scenario, chip))
    samples = [item for item in items if isinstance(item, Sample)]
    faults = [] if samples[-1].time_us == scenario.duration_us else ["it did not reach its end"]
    for found in (charge_faults(scenario, items), gate_faults(scenario, chip, items)):
        faults += list(found)[:1]
    return faults + list(replay_faults(scenario, chip, items, samples_file))


def charge_faults(scenario: Scenario, items: Sequence[RunItem]) -> Iterator[str]:
    """From each sample to the next, a cell gains what flowed into it, less the IC's few microamperes.

    A skipped boot loop is left out. Its time on can hang on microvolts, so its copies may misstate it.
    """
    last: Sample | None = None
    skipped: Skipped | None = None
    for number, item in enumerate(items):
        if isinstance(item, Skipped):
            skipped = item
        elif isinstance(item, Sample):
            if last and item.time_us < last.time_us:
                yield f"time goes back at {item.time_s} s"
            elif skipped and any(isinstance(each, Sample) and each.browned_out for each in skipped.period):
                pass
            elif last and not scenario.cells[0].is_supply and not _holder_is_empty(scenario, last.time_us):
                if skipped:
                    least_as, most_as = _skipped_as(skipped, items, number)
                    slack_as = 0.1 * max(-least_as, most_as)
                else:
                    least_as, most_as = _flowed_as([last, item])
                    # The current can also peak within a microsecond, which no sample shows.
                    slack_as = 0.02 * max(-least_as, most_as) + 1e-6 * abs(last.current_a)
                slack_as += 20e-6 * (item.time_s - last.time_s) + 1e-6
                for cell, before, after in zip(scenario.cells, last.charges, item.charges, strict=True):
                    gained_as = (after - before) * cell.capacity_as
                    within_as = slack_as + (_SKIP_ERROR * cell.capacity_as if skipped else 0)
                    if not least_as - within_as <= gained_as <= most_as + within_as:
                        yield f"at {item.time_s} s, {gained_as:g} C is not {least_as:g} to {most_as:g} C"
            last, skipped = item, None


def _skipped_as(skipped: Skipped, items: Sequence[RunItem], landing: int) -> tuple[float, float]:
    """Give the least and the most, as each skipped period lies between the one before and the one after."""
    bounds_as, times_us = list(_flowed_as([skipped])), []
    for end in range(landing, len(items)):
        if isinstance(item := items[end], Sample):
            times_us.append(item.time_us)
            if (span_us := times_us[-1] - times_us[0]) >= skipped.period_us:
                copies = skipped.count * skipped.period_us / span_us
                bounds_as += [copies * each_as for each_as in _flowed_as(items[landing : end + 1])]
                break
    return min(bounds_as), max(bounds_as)


def _flowed_as(items: Sequence[RunItem]) -> tuple[float, float]:
    """Give the least and the most, as the current between two samples lies between theirs."""
    least_as = most_as = 0.0
    last: Sample | None = None
    for item in items:
        if isinstance(item, Skipped):
            samples = [each for each in item.period if isinstance(each, Sample)]
            # The period begins where its last sample, one period earlier, left off.
            lead_in_as = (
                samples[-1].current_a * (item.period_us - samples[-1].time_us + samples[0].time_us) / 1e6
            )
            low_as, high_as = _flowed_as(item.period)
            least_as += item.count * (low_as + min(lead_in_as, 0))
            most_as += item.count * (high_as + max(lead_in_as, 0))
            last = None
        elif isinstance(item, Sample):
            if last:
                least_as += min(last.current_a, item.current_a) * (item.time_s - last.time_s)
                most_as += max(last.current_a, item.current_a) * (item.time_s - last.time_s)
            last = item
    return least_as, most_as


def _holder_is_empty(scenario: Scenario, time_us: int) -> bool:
    return any(not all(step.inserted.values()) for step in _steps_near(scenario, time_us))


def _steps_near(scenario: Scenario, time_us: int) -> list[Any]:
    """Give the step in force, and at its instant the one before. Each names the cell and the bridge."""
    earlier = [step for step in scenario.steps if step.at_us <= time_us]
    return earlier[-2:] if earlier[-1].at_us == time_us else earlier[-1:]


def gate_faults(scenario: Scenario, chip: Chip, items: Sequence[RunItem]) -> Iterator[str]:
    """Only the IC's pull-down, or a bridge, carries current past a gate that is off."""
    pull_down_ohm = scenario.pack(chip).pull_down_ohm
    gates: Change | None = None
    for item in items:
        if isinstance(item, Change):
            gates = item
        elif isinstance(item, Sample) and gates and item.time_us > gates.time_us + 1:
            blocked = not (gates.charge if item.current_a > 0 else gates.discharge)
            bridged = any(
                step.changes["bridge_ohm"] < math.inf for step in _steps_near(scenario, item.time_us)
            )
            if blocked and not bridged and abs(item.current_a) > abs(item.sense_v) / pull_down_ohm + 1e-6:
                yield f"{item.current_a:g} A flows at {item.time_s} s, in {gates.state}"


def replay_faults(scenario: Scenario, chip: Chip, items: Sequence[RunItem], path: Path) -> Iterator[str]:
    """This holds up to the first skip that the waveforms or the list do not have whole."""
    whole: list[RunItem] = []
    listing = Listing([])
    for item in items:
        if isinstance(item, Skipped) and (
            one_in(item) > 1 or (item.listed < item.count and any(item.last_changes()))
        ):
            break
        whole.append(item)
        listing.add(item)
    listing.close()
    with path.open("wb") as file:
        list(changes_and_rows(whole, SampleFile(file, chip.part.cells).add))
    end_us = next(item.time_us for item in reversed(whole) if isinstance(item, Sample)) - _REPLAY_US
    replayed = replay(path, chip.part.name).changes
    for number, ours in enumerate(change for change in listing.changes if change.time_us < end_us):
        theirs = replayed[number] if number < len(replayed) else None
        if not theirs or theirs.state != ours.state or abs(theirs.time_us - ours.time_us) > _REPLAY_US:
            yield f"change {number} is {ours}, and its replay is {theirs}"
            return
    if extra := [change for change in replayed[len(listing.changes) :] if change.time_us < end_us]:
        yield f"its replay adds {extra[0]}"
