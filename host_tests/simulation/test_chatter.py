"""A part that chatters is a result: the run ends, and the repeats are folded, counted and listed."""

import pytest

from benchmarks.random_scenarios import ordinary_scenario
from benchmarks.scenarios import CHATTER
from cellward import CellwardError, compare, replay, simulate
from cellward.simulation import ClosedLoop, budget, load_scenario, running
from cellward.targets.host import HostTarget

# The load is cut after 40 ms, and is back once the supply filter has recovered.
SAGGING = {
    "part": "HM5452",
    "duration": "10h",
    "cell": [{"supply": "3.2V", "resistance": "1ohm"}],
    "step": [{"at": "0s", "load": {"current": "1A"}}, {"at": "9h", "load": "off"}],
}
SAGGING_FILE = """
part = "HM5452"
duration = "{}"
cell = [{{ supply = "3.2V", resistance = "1ohm" }}]
step = [{{ at = "0s", load = {{ current = "1A" }} }}]
"""


@pytest.fixture
def soon(monkeypatch):
    """Skips begin early, and little is listed, which keeps a test quick."""
    monkeypatch.setattr(budget, "EXACT_WORK", 600)
    monkeypatch.setattr(running, "LISTED_CHANGES", 200)


def test_hours_of_chatter_are_counted_and_only_the_first_are_listed(soon):
    run = simulate(SAGGING)
    (repeat,) = run.repeats
    period_us = (run.trips[2].time_us - run.trips[0].time_us) / 2  # it comes back sooner every other time
    assert repeat.period_us == pytest.approx(period_us, abs=1)
    assert repeat.count == pytest.approx(9 * 3600e6 / period_us, abs=3)
    assert set(repeat.states) == {"normal", "overdischarge", "power_down"}
    assert 190 < len(run.changes) < 210
    assert run.trips[60].time_us == run.trips[0].time_us + 60 * period_us
    assert (run.changes[-1].state, run.samples[-1].time_s) == ("normal", 36_000)
    assert any("repeats are only counted" in note for note in run.notes)
    assert run.at(35_000).state == run.at(0.02).state == "normal"
    with pytest.raises(CellwardError, match="only counted"):
        run.at(3600)


def test_the_table_folds_the_repeats_into_one_line(soon, in_process, tmp_path):
    (tmp_path / "sag.toml").write_text(SAGGING_FILE.format("1h"))
    lines = [" ".join(line.split()) for line in in_process("simulate", "sag.toml").out.splitlines()]
    (folded,) = (line for line in lines if "repeats" in line)
    assert "more times, every 40 ms on average" in folded
    assert len(lines) < 25


def test_max_changes_stops_on_the_very_change_and_lists_them_all(soon, in_process, tmp_path):
    (tmp_path / "sag.toml").write_text(SAGGING_FILE.format("1h"))
    result = in_process("simulate", "sag.toml", "--format", "csv", "--max-changes", 900, status=2)
    assert len(result.out.splitlines()) == 902
    assert "changed state 900 times" in result.err


def test_skipped_chatter_is_in_the_samples_and_replays_to_the_same_changes(soon, tmp_path):
    (tmp_path / "sag.toml").write_text(SAGGING_FILE.format("2.5s"))
    run = simulate(tmp_path / "sag.toml", samples=tmp_path / "s.csv")
    again = replay(tmp_path / "s.csv", "HM5452")
    assert max(b.time_s - a.time_s for a, b in zip(run.samples, run.samples[1:], strict=False)) > 0.5
    assert [change.state for change in again.changes] == [change.state for change in run.changes]
    assert [c.time_us for c in again.changes] == pytest.approx([c.time_us for c in run.changes], abs=2)


def test_a_users_own_steps_are_never_folded():
    steps = [{"at": f"{n}s", "short": "off" if n % 2 else "100mohm"} for n in range(10)]
    run = simulate({"part": "HM5452", "duration": "10s", "cell": [{"supply": "4V"}], "step": steps})
    assert (len(run.trips), run.repeats) == (5, ())


def test_compare_says_once_that_a_run_was_rough(soon, monkeypatch):
    monkeypatch.setattr(budget, "CLOSE_WORK", 60)
    radio = {"current": "400mA", "period": "4ms", "width": "1ms"}
    motor = {"resistance": "10ohm", "period": "8ms", "width": "2ms"}
    step = {"at": "0s", "loads": {"radio": radio, "motor": motor}}
    scenario = {"duration": "2s", "cell": [{"voltage": "3.3V", "capacity": "100mAh"}], "step": [step]}
    for outcome in compare(scenario, ["HM5452", "FM2117"], corners="typ"):
        assert sum("counts and times are rough" in warning for warning in outcome.warnings) == 1


def cycles(scenario, every_pulse=False, rough=False):
    run = simulate(scenario, every_pulse=every_pulse)
    assert any("rough" in warning for warning in run.warnings) == rough
    return sum(repeat.changes for repeat in run.repeats), run.changes[-1], run.samples[-1], len(run.samples)


SMALL_CELL = {"capacity": "1000mAh", "resistance": "600mohm", "relaxation_resistance": "300mohm"}
BURSTS = {"current": "1.5A", "period": "2s", "width": "300ms", "steady": "1mA"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        CHATTER,
        # The relaxation sets the period, which grows without end.
        SAGGING
        | {"cell": [{"voltage": "3.5V", **SMALL_CELL}], "step": [{"at": "0s", "load": {"current": "1A"}}]},
        # It chatters only during each burst.
        SAGGING
        | {"duration": "5min", "cell": [{"supply": "3.2V", "resistance": "1ohm"}]}
        | {"step": [{"at": "0s", "load": BURSTS}]},
    ],
    ids=["charger", "rebound", "bursts"],
)
def test_skipped_cycles_come_to_what_taking_every_one_does(scenario, monkeypatch):
    true_count, true_last, true_end, all_samples = cycles(scenario, every_pulse=True)
    count, last, end, samples = cycles(scenario)
    assert samples < all_samples / 2
    assert count == pytest.approx(true_count, rel=0.03)
    assert last.state == true_last.state
    assert end.cells_v == pytest.approx(true_end.cells_v, abs=0.003)

    monkeypatch.setattr(budget, "EXACT_WORK", 2000)
    monkeypatch.setattr(budget, "CLOSE_WORK", 2000)
    count, _, end, _ = cycles(scenario, rough=True)
    assert count == pytest.approx(true_count, rel=0.15)
    assert end.cells_v == pytest.approx(true_end.cells_v, abs=0.1)


def test_a_rough_run_keeps_to_the_steps_and_to_max_changes(soon, monkeypatch):
    monkeypatch.setattr(budget, "CLOSE_WORK", 600)
    run = simulate(SAGGING)
    assert sum("counts and times are rough" in warning for warning in run.warnings) == 1
    assert run.repeats[0].count == pytest.approx(9 * 3600 / 0.04, rel=0.02)
    assert run.trips[-1].time_s <= 9 * 3600 <= run.changes[-1].time_s + 0.04
    assert run.changes[-1].state == "normal"
    with pytest.raises(CellwardError, match=r"stopped at 2\d\.\d+ s"):
        simulate(SAGGING, max_changes=1500)


def test_a_rough_skip_passes_no_timer_that_runs_through_it(soon, monkeypatch):
    monkeypatch.setattr(budget, "CLOSE_WORK", 60)
    loads = {f"every_{ms}ms": {"current": "5mA", "period": f"{ms}ms", "width": "1ms"} for ms in (4, 8)}
    step = {"at": "0s", "loads": loads, "charger": {"voltage": "4.2V", "current": "50mA"}}
    scenario = {"part": "HM5452", "duration": "700s", "cell": [{"supply": "1V"}], "step": [step]}
    run = simulate(scenario)
    assert any("rough" in warning for warning in run.warnings)
    timeout = next(change for change in run.changes if "zero_volt_timeout" in change.state)
    assert timeout.time_s == pytest.approx(600, abs=0.01)


@pytest.mark.slow
def test_two_loads_that_pulse_side_by_side_empty_the_cell_when_their_mean_would(monkeypatch):
    radio = {"current": "400mA", "period": "4.6ms", "width": "575us"}
    sensor = {"current": "100mA", "period": "30s", "width": "3s"}
    cell = {"charge": "100%", "capacity": "500mAh", "resistance": "1mohm", "relaxation_resistance": "0ohm"}
    pack = {"part": "HM5452", "duration": "10h", "cell": [cell]}
    monkeypatch.setattr(budget, "CLOSE_WORK", 15_000)  # which it outlasts, waiting for its first trip
    both = simulate(pack | {"step": [{"at": "0s", "loads": {"radio": radio, "sensor": sensor}}]})
    assert not any("rough" in warning for warning in both.warnings)
    mean = simulate(pack | {"step": [{"at": "0s", "load": {"current": "60mA"}}]})
    assert both.trips[0].time_s == pytest.approx(mean.trips[0].time_s, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed",
    [104, 303, 497, 711, 825, 2525],
    ids=[
        "two converters",
        "slow swing",
        "stiff capacitor",
        "empty holder",
        "hovering boot loop",
        "steep cell",
    ],
)
def test_an_irregular_run_ends_and_says_that_it_is_rough(seed):
    scenario = ordinary_scenario(seed)
    run = simulate(scenario)
    assert f"{run.samples[-1].time_us}us" == scenario["duration"]
    assert any("later counts and times are rough" in warning for warning in run.warnings)


@pytest.mark.parametrize("seed", [942, 571], ids=["behind a diode", "on a charger's corner"])
def test_an_empty_holder_that_has_come_to_rest_takes_long_steps(seed):
    scenario = load_scenario(ordinary_scenario(seed))
    for is_rough in (False, True):
        loop = ClosedLoop(scenario, scenario.chip(), HostTarget(scenario.chip(), 0))
        if is_rough:
            loop.roughen()
        for _ in loop.advance(scenario.duration_us):
            assert loop.work < 10_000
