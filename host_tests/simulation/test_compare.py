"""`compare`: who trips, and margins that the engine itself agrees with."""

import csv
import io
import json
from html.parser import HTMLParser

import numpy as np
import pytest

from cellward import CellwardError, TraceOptions, compare, replay, simulate
from cellward.comparison import defaults, first_trips, waveform
from cellward.comparison.margins import Margins
from cellward.parts import load_part, make_chip, shipped_parts
from cellward.playback import play
from cellward.traces import Block, Trace, open_trace
from parts.in_process import in_process  # noqa: F401 - a fixture

# 140 mV for 8 ms: over HM5452's early level for longer than its early delay, and under its typical level.
PULSE = "time_s,cell1_v,sense_v\n0,3.7,0.01\n0.1,3.6,0.14\n0.108,3.7,0.01\n1,3.7,0.01\n"


@pytest.fixture
def pulse(tmp_path):
    (tmp_path / "pulse.csv").write_text(PULSE)
    return tmp_path / "pulse.csv"


def test_each_corner_has_its_trip_or_its_margins(pulse):
    early, typical, late = compare(pulse, "HM5452")
    assert (early.trip.time_us, early.trip.state, early.margins) == (104_900, "discharge_overcurrent", {})
    assert (typical.trip, typical.nearest) == (None, "overcurrent")
    assert typical.margins == {
        **{"overcharge": 0.6, "overdischarge": 1.2, "overcurrent": 0.01},
        **{"short": 0.86, "charge_overcurrent": 0.16, "min_vdd": 2.1},
    }
    assert late.margins["overcurrent"] == 0.16  # the pulse is shorter than its delay, so it does not count


def test_margins_are_in_amperes_only_where_the_resistance_is_known(pulse):
    def amperes(part, **options):
        return compare(pulse, part, corners="typ", options=TraceOptions(**options))[0].margins_a

    assert amperes("HM5452") == {"overcurrent": 0.263, "short": 22.632, "charge_overcurrent": 4.211}
    assert amperes("FM2117") == amperes("FM2117", shunt="5mohm") == {}
    assert amperes("FM2117", sense_mohm=20)["overcurrent"] == 0.5
    assert amperes("FM2117", fets="FS8205A")["overcurrent"] == pytest.approx(10 / 50.2, abs=0.001)


@pytest.mark.parametrize(("current", "runs_again"), [("1A", False), ("3A", True)])
def test_a_trip_on_the_cell_is_run_with_other_fets_only_near_a_current_level(
    current, runs_again, monkeypatch
):
    again = []
    subject_of = defaults.scenario_subject
    monkeypatch.setattr(defaults, "scenario_subject", lambda s: again.append(s) or subject_of(s))
    flat = steady_load(current, duration="5min", cell=[{"voltage": "3.2V", **KNOWN_CELL}])
    (outcome,) = compare(flat, "DW01A", corners="typ")
    assert outcome.trip.state == "overdischarge"
    assert bool(again) == bool(outcome.warnings) == runs_again


KNOWN_CELL = {
    "capacity": "2Ah",
    "resistance": "50mohm",
    "relaxation_resistance": "30mohm",
    "relaxation_time": "30s",
}


def steady_load(current, **more):
    step = {"at": "1s", "load": {"current": current}}
    return {"duration": "2s", "cell": [{"voltage": "3.9V", **KNOWN_CELL}], "step": [step], **more}


@pytest.mark.parametrize(("current", "warned"), [("1A", False), ("5A", True), ("8A", True), ("20A", False)])
def test_a_verdict_that_rests_on_the_default_fets_has_a_warning(current, warned):
    external, internal = compare(steady_load(current), ["DW01A", "HM5452"], corners="typ")
    assert any("taken as 25 mΩ" in warning for warning in external.warnings) == warned
    assert not internal.warnings
    assert not external.margins_a


@pytest.mark.parametrize(
    ("cell", "warned"),
    [({"voltage": "3.9V"}, False), ({"voltage": "2.8V"}, True), ({"voltage": "2.8V", **KNOWN_CELL}, False)],
)
def test_compare_and_simulate_agree_that_a_verdict_rests_on_the_default_cell(cell, warned):
    scenario = steady_load("2A", cell=[cell])
    (outcome,) = compare(scenario, "HM5452", corners="typ")
    for warnings in (outcome.warnings, simulate(scenario, "HM5452").warnings):
        assert any("figures of the cell that were assumed" in warning for warning in warnings) == warned


def test_named_fets_outrank_a_scenarios_and_leave_a_parts_own():
    scenario, parts = steady_load("3.5A", fets={"resistance": "20mohm"}), ["DW01A", "HM5452"]
    own, _ = compare(scenario, parts, corners="typ")
    assert own.margins_a["overcurrent"] == pytest.approx(7.5 - 3.5, abs=0.06)
    named, internal = compare(scenario, parts, corners="typ", options=TraceOptions(fets="FS8205A"))
    assert (named.trip.state, internal.trip) == ("discharge_overcurrent", None)
    assert not own.warnings + named.warnings


@pytest.mark.parametrize(("source", "cells"), [("walkthrough", 1), ("overcurrent_release", 2)])
def test_every_part_of_the_cell_count_takes_part_at_three_corners(source, cells):
    names = [part.name for part in shipped_parts() if part.cells == cells]
    expected = [(name, corner) for name in names for corner in ("early", "typ", "late")]
    assert [(outcome.part, outcome.corner) for outcome in compare(source)] == expected


def test_a_scenario_s_margin_comes_from_the_circuit():
    step = {"at": "0s", "load": {"current": "3A"}}
    scenario = {"duration": "20ms", "cell": [{"charge": "50%"}], "step": [step]}
    early, typical, _ = compare(scenario, "HM5452")
    assert early.trip.state == "discharge_overcurrent"  # 3 A through 50 mΩ
    assert typical.margins["overcurrent"] == 0.036  # 150 mV, less 3 A through 38 mΩ


@pytest.mark.parametrize("part", ["HM5452", "EC2212", "MX2122", "S-8261AAJ"])
@pytest.mark.parametrize("seed", range(6))
def test_the_engine_trips_one_millivolt_past_each_margin_and_not_at_it(part, seed, monkeypatch):
    chance = np.random.default_rng(seed)
    chip = make_chip(load_part(part), "typ", [f"response_time={50 * (seed % 3)}us"])
    holds_us = chance.choice([0, 20, 90, 700, 4000, 30_000], 400)
    time_us = np.cumsum(holds_us)
    pins = chance.integers([3000, 3000, -100, 20_000], [3500, 3500, 100, 60_000], (400, 4))
    brief = np.append(holds_us[1:], 0) <= 20
    pins[brief & (chance.random(400) < 0.3), 2] = 320

    margins = Margins(chip)
    monkeypatch.setattr(waveform, "_WINDOW_ROWS", 10)
    pieces = np.split(np.arange(400), np.unique(chance.integers(1, 400, 25)))
    windows = waveform.Windows(chip.values["overcharge_delay"])
    for window in windows.of(Block(time_us[rows], pins[rows]) for rows in pieces):
        margins.watch(waveform.Waveform(window, chip.part.cells))
    assert len(margins.result()) >= 6

    def trips(guard, by):
        # Slower protections are put out of the way by their delay, which leaves this one's rule as it is.
        others = [other for other in margins.result() if other.signal == guard.signal and other != guard]
        alone = make_chip(
            chip.part, "typ", [*chip.overrides, *(f"{other.name}_delay=999s" for other in others)]
        )
        moved = pins.copy()
        moved[:, {"cell": [0, 1], "sense": [2], "temperature": [3]}[guard.signal]] += guard.sign * by
        return any(guard.state in change.state for change in play([Block(time_us, moved)], alone))

    for guard, margin in margins.result().items():
        if guard.signal != "vdd":
            assert (trips(guard, margin), trips(guard, margin + 1)) == (False, True), guard.name


def wandering_trace(path, seed, cells=1):
    """Pulses, ramps and noise about the parts' levels, with rows from 5 µs to 0.3 s long."""
    chance = np.random.default_rng(seed)
    rows, time_us = [], 0
    for stretch in range(30):
        count, step_us = chance.integers(2, 60), chance.choice([5, 20, 70, 400, 3000, 20_000, 300_000])
        reach = stretch / 30
        cells_v = 3.5 + reach * chance.choice([0, 0, 0, 0.9, -1.3, -2.4], cells)
        sense_v = reach * chance.choice([0, 0.1, 0.3, 0.3, -0.2, 0.7, 1.6])
        period, duty = chance.integers(2, 12), chance.choice([0.3, 0.8, 0.9, 1])
        for row in range(count * (8 if step_us < 400 else 1)):
            on = row % period < duty * period
            rows.append(
                [time_us / 1e6, *(cells_v + chance.normal(0, 0.01)), sense_v * on + chance.normal(0, 0.004)]
            )
            time_us += step_us
    header = "time_s,cell1_v,cell2_v,sense_v" if cells == 2 else "time_s,cell1_v,sense_v"
    np.savetxt(path, rows, "%.6f", ",", header=header, comments="")
    return path


def first_trip(changes):
    return next((change for change in changes if change.state != "normal"), None)


@pytest.mark.parametrize(
    "seed", [1, 2, 7, *(pytest.param(n, marks=pytest.mark.slow) for n in (0, 3, 4, 5, 6))]
)
def test_every_first_trip_is_the_one_that_a_whole_replay_gives(seed, tmp_path, monkeypatch):
    cells = 2 if seed == 7 else 1
    path = wandering_trace(tmp_path / "trace.csv", seed, cells)
    blocks = list(open_trace(path, cells))
    if seed % 2:
        monkeypatch.setattr(waveform, "_WINDOW_ROWS", 300)
        monkeypatch.setattr(
            Trace, "__iter__", lambda _: (blocks[0][at : at + 99] for at in range(0, 20_000, 99))
        )
    outcomes = compare(path)
    assert len({outcome.trip for outcome in outcomes}) > 5
    for outcome in outcomes[seed :: 23 if cells == 1 else 5]:
        chip = make_chip(load_part(outcome.part), outcome.corner)
        assert outcome.trip == first_trip(play(blocks, chip)), chip.label


@pytest.mark.parametrize(
    ("period_us", "width_us", "trips", "unsure"),
    [
        (50, 48, True, True),
        (1000, 800, False, True),
        (1000, 500, False, False),
        (50, 10, False, False),
        (1, 1, True, False),
    ],
)
def test_it_doubts_a_verdict_on_pulses_as_replay_does(tmp_path, period_us, width_us, trips, unsure):
    time_us = np.arange(0, 20_000, 2)
    rows = np.c_[time_us / 1e6, np.full(len(time_us), 3.7), 0.25 * (time_us % period_us < width_us)]
    np.savetxt(tmp_path / "pwm.csv", rows, "%.6f", ",", header="time_s,cell1_v,sense_v", comments="")
    (outcome,) = compare(tmp_path / "pwm.csv", "HM5452", corners="typ")
    run = replay(tmp_path / "pwm.csv", "HM5452")
    assert (outcome.trip, bool(outcome.trip)) == (first_trip(run.changes), trips)
    for warnings in (outcome.warnings, run.warnings):
        assert any("response time" in warning for warning in warnings) == unsure


def test_it_doubts_a_scenario_on_pulses_and_marks_the_row(cellward, tmp_path):
    load = '{ current = "6A", period = "50us", width = "45us" }'
    (tmp_path / "pwm.toml").write_text(
        f'duration = "12ms"\n[[cell]]\nvoltage = "4V"\n[[step]]\nat = "0s"\nload = {load}'
    )
    result = cellward("compare", tmp_path / "pwm.toml", "--part", "HM5452", "--corner", "typ")
    assert "discharge_overcurrent?" in result.stdout
    assert "response time, which no datasheet gives: another changes it for HM5452" in result.stderr


def test_chips_that_do_the_same_share_a_run_of_the_engine(pulse, monkeypatch):
    played = []
    monkeypatch.setattr(first_trips, "play", lambda *args: played.append(args) or play(*args))
    tripped = [outcome for outcome in compare(pulse) if outcome.trip]
    assert len({outcome.trip for outcome in tripped}) <= len(played) < len(tripped) / 2


def test_a_scenario_gives_each_part_what_its_own_simulation_does():
    step = {"at": "1ms", "load": {"current": "5A"}}
    scenario = {"duration": "15ms", "cell": [{"voltage": "3.05V", "resistance": "50mohm"}], "step": [step]}
    outcomes = compare(scenario, families=["BQ2970", "HY2111"], corners="typ")
    assert {bool(outcome.trip) for outcome in outcomes} == {False, True}
    for outcome in outcomes:
        assert outcome.trip == first_trip(simulate(scenario, outcome.part).changes), outcome.part


def test_a_part_that_starts_locked_is_replayed_for_itself(pulse):
    (outcome,) = compare(pulse, "HM5452", corners="early", overrides="first_connection_lock=true")
    assert outcome.trip == first_trip(
        replay(pulse, "HM5452", corner="early", overrides="first_connection_lock=true").changes
    )


def test_families_and_cells_narrow_the_choice(pulse):
    names = [outcome.part for outcome in compare(pulse, "DW01A", families="hy2111", corners="typ")]
    assert names == ["DW01A", *(f"HY2111-{code}B" for code in "DEGHKN")]
    matched = TraceOptions(matched_cells=True)
    assert len(compare(pulse, cells=2, corners="typ", options=matched)) == 22
    with pytest.raises(CellwardError, match="is for 1-cell parts"):
        compare("inrush", cells=2)


def test_heat_is_a_warning_until_the_wide_corners_are_used(cellward, tmp_path):
    hot = tmp_path / "hot.csv"
    hot.write_text("time_s,cell1_v,sense_v,temp_c\n0,4.235,0,85\n1,4.235,0,85\n")
    early, wide = compare(hot, "HM5452", corners=["early", "early-wide"])
    assert (early.margins["overcharge"], wide.trip.state, wide.warnings) == (0.015, "overcharge", ())
    assert "85 °C, and the 25 °C limits of HM5452" in early.warnings[0]
    result = cellward("compare", hot, "--strict", "--report", tmp_path / "hot.html", status=2)
    assert result.stderr.count("the 25 °C limits") == 2  # the families that have others, and the rest
    assert "Warning: the temperature reaches 85 °C" in (tmp_path / "hot.html").read_text(encoding="utf-8")
    lines = result.stdout.splitlines()
    assert len(lines) < 70
    assert any(line.split()[:5] == ["BQ2970", "(18)", "early", "1", "of"] for line in lines)


def test_it_takes_the_flags_of_replay(cellward, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("t;U;I\n0;3.3;0\n1;3.3;4\n2;3.3;0\n3;3.3;0\n")
    columns = ["--column", "time=t*1s", "--column", "cell1=U*1V", "--column", "current=I*1A"]
    flags = [*columns, "--flip-current", "--matched-cells", "--sense-mohm", 47, "--part", "MX2122"]
    early, typical, _ = csv.DictReader(
        io.StringIO(cellward("compare", log, *flags, "--format", "csv").stdout)
    )
    assert (early["state"], early["time_s"]) == ("discharge_overcurrent", "1.006000")
    assert (typical["state"], typical["overcurrent_margin_v"]) == ("normal", "0.012")


def test_table_and_json(cellward, pulse):
    flags = ["--part", "HM5452", "--corner", "typ", "--corner", "early"]
    table = cellward("compare", pulse, *flags).stdout
    assert "10 mV (0.263 A) from overcurrent" in table
    assert "sense above 0.130 V for 4.9 ms" in table
    rows = json.loads(cellward("compare", pulse, *flags, "--format", "json").stdout)
    assert [(row["corner"], row["time_s"]) for row in rows] == [("typ", None), ("early", 0.1049)]


def test_a_bad_row_after_every_trip_is_still_refused(tmp_path):
    rows = "".join(f"{row},4.5,0\n" for row in range(120_000))
    (tmp_path / "bad.csv").write_text(f"time_s,cell1_v,sense_v\n{rows}120000,oops,0\n120001,4.5,0\n")
    with pytest.raises(CellwardError, match="oops"):
        compare(tmp_path / "bad.csv")


def test_what_does_not_fit_is_refused():
    with pytest.raises(CellwardError, match="MX2122 is a 2-cell part"):
        compare("inrush", "MX2122")
    with pytest.raises(CellwardError, match="do not apply to a scenario"):
        compare("inrush", options=TraceOptions(sense_mohm=10))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name.endswith(("src", "href"))]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_keeps_users_text_as_text(cellward, tmp_path):
    markup = "<script>alert(1)</script> & $x^$"
    scenario = tmp_path / "a & $b^$.toml"
    scenario.write_text(cellward("examples", "inrush").stdout.replace("Inrush into", markup))
    cellward("compare", scenario, "--part", "HM5452", "--report", tmp_path / "page.html")
    page = Page((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert {"svg", "table"} <= page.tags
    assert "script" not in page.tags
    assert all(link.startswith("#") for link in page.links)
    assert all(
        text in page.text for text in (markup, scenario.name, "sense above 0.700 V for 20 us", "Margins")
    )
