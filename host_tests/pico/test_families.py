"""One part of each family with rules of its own, on the emulated Pico against the host."""

import pytest

from benchmarks import timing
from benchmarks.pico import baseline_us
from cellward import replay

# (milliseconds, cell, sense[, temperature]). The cell delays are shortened; `make bench` has them whole.
SHORTENED = ["overcharge_delay=6ms", "overdischarge_delay=5ms"]
TRACES = {
    "BQ29700": [
        (21, 3.7, 0.15), (2, 3.7, 3.3), (8, 3.7, 0), (1, 3.7, 0.7), (10, 3.7, 3.0), (2, 3.7, 0.05),
        (8, 4.35, 0), (2, 4.35, 1.5), (10, 4.1, -0.06), (2, 4.1, 0), (6, 2.7, 0), (2, 2.7, 2.7),
        (7, 2.85, -0.5), (2, 2.85, -0.8), (2, 3.7, 0),
    ],
    "S-8261AAJ": [
        (4, 3.7, 0.2), (2, 3.7, 0.7), (2, 3.7, 0), (4, 3.7, 0.7), (2, 3.7, 0), (1, 3.7, 0.2), (1, 3.7, 1.5),
        (2, 3.7, 0), (8, 4.4, 0), (2, 4.4, 1.5), (2, 4.0, 0), (8, 3.7, -0.8), (2, 3.7, 0),
    ],
    "AP9101CA-AA": [
        (12, 3.7, 0.2), (2, 3.7, 0), (1, 3.7, 0.8), (2, 3.7, 0), (8, 4.45, 0), (2, 4.45, 0.9), (1, 4.45, 0),
        (2, 4.1, 0), (7, 2.4, 0), (2, 2.4, 2.4), (2, 3.0, 3.0), (2, 3.7, 0),
    ],
    "HY2111-GB": [
        (12, 3.7, 0.2), (2, 3.7, 0), (1.5, 3.7, 1), (2, 3.7, 0), (14, 3.7, -0.15), (2, 3.7, 0), (7, 2.8, 0),
        (2, 3.1, 3.1), (2, 3.1, -0.05),
    ],
    "XB8089D0": [
        (12, 3.7, 0.3), (2, 3.7, 0), (1, 3.7, 0.3), (1, 3.7, 0.9), (2, 3.7, 0), (2, 3.7, 0, 123),
        (2, 3.7, 0, 97), (8, 3.7, -0.15), (2, 3.7, 0),
    ],
}  # fmt: skip


@pytest.mark.parametrize("part", TRACES)
def test_the_built_firmware_does_what_the_host_does(image, tmp_path, part):
    lines, time_ms = ["time_s,cell1_v,sense_v,temp_c"], 0
    for duration_ms, cell_v, sense_v, *temp_c in [(1, 3.7, 0), *TRACES[part], (0, 3.7, 0)]:
        lines.append(f"{time_ms / 1000:.6f},{cell_v},{sense_v},{(temp_c or [25])[0]}")
        time_ms += duration_ms
    (tmp_path / "trace.csv").write_text("\n".join(lines))
    host, pico = (
        replay(tmp_path / "trace.csv", part, overrides=SHORTENED, on=on, image=image).changes
        for on in ("host", "rp2040")
    )
    assert len(host) >= 9
    assert [(c.state, c.charge, c.discharge) for c in pico] == [
        (c.state, c.charge, c.discharge) for c in host
    ]
    for before, expected, found in zip(host, host[1:], pico[1:], strict=False):
        late_us = found.time_us - expected.time_us
        # A short that is waiting when the gate comes on is as late as that release.
        if expected.state == "short_circuit" and expected.time_us - before.time_us > 1000:
            assert abs(late_us) <= 10, expected
        else:
            assert -400 <= late_us <= (400 if expected.why.endswith("ms") else 1000), expected


def test_the_benchmarks_obvious_design_cuts_a_short_under_each_load(image, monkeypatch):
    monkeypatch.setattr("benchmarks.pico._SHORTS", 1)
    delays_us = baseline_us(image)
    assert list(delays_us) == list(timing.LOADS)
    assert all(0 < delay_us < 20_000 for (delay_us,) in delays_us.values())
