"""What a column is, and which rows are the table, from names, units and values together.

The log is of a cell that sags under 6 A at 3 s, which HM5452 cuts 7 ms later.
"""

import io

import openpyxl
import pytest

from cellward.traces import TraceOptions, read_current
from traces.users import OC, UV, Answer, answer

LOG = [
    (0, 3.9, -0.4),
    (1, 3.9, -0.4),
    (2, 3.89, -0.4),
    (3, 3.62, -6),
    (4, 3.6, -6),
    (5, 3.88, 0),
    (6, 3.89, 0),
]
RIGHT = Answer((3.007, OC))
HEADER = "Time (s),Voltage (V),Current (A)\n"


def lines(form="{t},{v},{i}"):
    return "".join(
        form.format(t=t, v=v, i=i, ms=t * 1000, mv=round(v * 1000), ma=round(i * 1000), size=abs(i)) + "\n"
        for t, v, i in LOG
    )


BODY = lines()
MILLI = lines("{ms},{mv},{ma}")
PLAIN = {
    "suffixes in Polish": "Czas_s,Ogniwo_V,Pobór_A\n" + BODY,
    "suffixes in Finnish": "aika s,jännite V,virta A\n" + BODY,
    "Russian units": '"Время, мс","Напряжение, мВ","Ток, мА"\n' + MILLI,
    "Chinese units": "时间(毫秒),电压(毫伏),电流(毫安)\n" + MILLI,
    "units first": "[ms] time,mV_bat,mA_load\n" + MILLI,
    "units inside": "time_ms_host,Voltage_mV_avg,Current (mA) ch1\n" + MILLI,
    "units before a remark": "time_ms (host),Voltage_mV (avg),Current_mA (avg)\n" + MILLI,
    "units with no gap": "timeMs,voltageMv,currentMa\n" + MILLI,
    "units alone": "s,V,A\n" + BODY,
    "millis": "millis,vbat_mv,ibat_ma\n" + MILLI,
    "a current's suffix": "t_s,Vbat,Current_filtered\n" + BODY,
    "a short name": "t_s,Vbat,I_out\n" + BODY,
    "Spanish names": "tiempo (s),voltaje,corriente\n" + BODY,
    "measured beside the load's": "t_s,U_load,U_meas,I_load,I_meas\n" + lines("{t},1.5,{v},{size},{i}"),
    "a setting beside a reading": "t_s,Vset (V),Vout (V),Iset (A),Iout (A)\n" + lines("{t},4.2,{v},1,{i}"),
    "one current in two units": "t_s,U,Current (A),Current (mA)\n" + lines("{t},{v},{i},{ma}"),
    "a cell's number": "Cell,t_s,Voltage (mV),I/A\n" + lines("2,{t},{mv},{i}"),
    "a pack's number": "Pack,t_s,Voltage,I/A\n" + lines("8,{t},{v},{i}"),
    "a charge in per cent": "Battery,t_s,Bus (V),I/A\n" + lines("87.5,{t},{v},{i}"),
    "a chip select": "CS,t_s,Voltage,I/A\n" + lines("0,{t},{v},{i}"),
    "a loop's counter": "i,t_s,Voltage,Load (A)\n" + lines("{t},{t},{v},{i}"),
    "the present step": "Current step,Amp-hr,t_s,U,Out_A\n" + lines("1,0.5,{t},{v},{i}"),
    "json above": '{"steps":[{"until":"any time","on":"voltage","unit":"V"}]}\n[Data]\n' + HEADER + BODY,
    "json over lines": '{\n "time": "rest time",\n "limits": [2.5, 4.2],\n "voltage": "V"\n}\n'
    + HEADER
    + BODY,
    "protocol above": "Rest time,voltage limit\nthen discharge\n" + HEADER + BODY,
    "control bytes above": "Name\x04\x00\x03 \x7f\n\n" + HEADER + BODY,
    "an open quote above": '"18650 on a 6 inch lead\n' + HEADER + BODY,
    "numbers above": "limit 2.5 4.2\n" * 30 + HEADER + BODY,
    "rows in quotes": "".join(f'"{line}"\n' for line in (HEADER + BODY).splitlines()),
    "rows in two pairs of quotes": '"""Time (s)"",U,I/A"\n' + lines('"{t},""{v}"",{i}"'),
    "dashes for units": HEADER + "s,-,-\n" + BODY,
    "dashes first": "Step,Time,Voltage,Current,Note\n[-],ms,mV,mA,n/a\n" + lines("1,{ms},{mv},{ma},ok"),
    "units in cells": "Time,Voltage,Current\n" + lines("{ms} ms,{v}V,{ma} mA"),
    "units in cells and no header": lines("{t} s,{v} V,{i} A"),
    "a meter that changes range": "Time,U,I\n" + lines("{t}s,{v}V,{i}A").replace("-0.4A", "-400mA"),
    "a stamp with no name": ",U,I/A\n" + lines("2031-05-06 07:08:0{t},{v},{i}"),
    "a stamp with any name": "Kellonaika,U,I/A\n" + lines("00:00:0{t},{v},{i}"),
    "a rate": "# Sampling rate: 0.001 kHz\nU,I/A\n" + lines("{v},{i}"),
    "an increment": "X Increment (ms);1000\nU;I/A\n" + lines("{v};{i}"),
    "an increment in the header": "U,I/A,t0 = 0s, tInc = 1\n" + lines("{v},{i},,"),
    "a cycler's seconds": "Prog Time,Voltage,Current\n[ss.xxx],[V],[A]\n" + BODY,
    "a prefix in a name": "t_s,pwr.vbat,I/A\n" + BODY,
    "a scope's units above": "Horizontal Units,ms\nVertical Units,mV,,Vertical Units,mA\nTIME,CH1,CH2\n"
    + MILLI,
    "a simulator's seconds": "time\tV(bat)\tI(R1)\n" + lines("{t:e}\t{v}\t{i}"),
    "a ruled header": "Index  time   v(bat)   i(v1)\n" + "-" * 40 + "\n" + lines("{t}\t{t:e}\t{v}\t{i}\t"),
    "a serial monitor": "09:15:00.001 -> ms;U/mV;I/mA\n" + lines("09:15:0{t}.02{t} -> {ms};{mv};{ma}"),
    "a monitor's time alone": "00:00:00.000 > U/V,I/A\n" + lines("00:00:0{t}.000 > {v},{i}"),
    "labelled values": "INA219 ready\n" + lines("t_ms:{ms} Vbat:{v} I_mA:{ma}"),
    "labelled values in colour": lines("\x1b[32mt_ms:{ms}\x1b[0m,state:CC load,Vbat:{v},I_mA:{ma}\n  "),
    "labelled decimal commas": lines("t_s:{t},0;U:{v};I_A:{i}").replace(".", ","),
    "labelled dates and modes": lines("at:2031-05-06 07:08:0{t},Mode:CC DChg,U:{v},I_A:{size}"),
    "a gate's name under a setting": "dt,1 s\nOC,U/V,I/A\n" + lines("3.7,{v},{i}"),
    "labelled values with units": lines("Time = {t} s, Bus Voltage: {v} V, Current: {ma} mA"),
    "labelled values in a terminal": lines("[2031-05-06 07:08:0{t}.000] V={v}V I={i}A"),
    "newest first": HEADER + "".join(reversed(BODY.splitlines(True))),
    "newest date first": "When,U,I/A\n"
    + "".join(reversed(lines("2031-05-06 07:08:0{t},{v},{i}").splitlines(True))),
    "a series in each row": HEADER + lines("{t},,{i}\n{t}.5,{v},"),
    "a rate for an index": "Sample rate,1,Sa/s\nIndex,U,I/A\n" + BODY,
}


@pytest.mark.parametrize("case", PLAIN)
def test_an_ordinary_file_needs_no_flag_and_gets_no_warning(save, case):
    assert answer(save(PLAIN[case])) == RIGHT


@pytest.mark.parametrize(
    ("title", "trip_s"),
    [
        ("; Samplerate: 20 Hz\nV DC", 0.14),
        ("Start,-1\nIncrement,5e-2\nCH1", -0.86),
        ("dt = 50 ms\nmV DC", 0.14),
    ],
)
def test_one_column_with_its_sample_rate_above(save, title, trip_s):
    readings = (f"{volts * (1000 if 'mV' in title else 1)}\n" for volts in (3.3, 3.0, 2.4, 2.4, 3.0))
    assert answer(save(f"{title}\n{''.join(readings)}"), "--column current=none") == Answer((trip_s, UV))


def test_a_long_file_is_read_from_its_end_and_names_its_own_rows(save):
    rows = [f"{t},{2.3 if t == 700 else 3.5},-1,{'x' * 200}\n" for t in reversed(range(2000))]
    assert answer(save("t_s,U,I/A,note\n" + "".join(rows))) == Answer((700.04, UV))
    rows[1500] = "499,oops,-1,\n"
    assert answer(save("t_s,U,I/A,note\n" + "".join(rows))).refusal.startswith("row 1502: 'U' is 'oops'")


def test_a_countdown_does_not_turn_a_file_round(save):
    text = "Time left (s),U,I/A\n" + "".join(f"{9 - t},{v},{i}\n" for t, v, i in LOG)
    assert "time runs backwards" in answer(save(text)).refusal


def test_a_series_that_pauses_is_no_longer_plain(save):
    rows = (f"{t},3.7,{'' if t % 2 or 100 < t < 160 else -1}\n" for t in range(400))
    assert "may hide a trip" in answer(save(HEADER + "".join(rows))).warnings[0]


def test_a_table_with_no_header_keeps_its_first_row(save):
    path = save(
        "Rig 4,second try\n" + lines("No,{t},3,{size},{v},DCHG,S, ").replace("0,3.88,DCHG", "0,3.88,REST")
    )
    assert "from 1 ('No'), 2 ('0'), 3 ('3'), 4 ('0.4'), 5 ('3.9')" in answer(path).refusal
    assert answer(path, "--column time=2*1s --column cell1=5 --column current=4") == RIGHT


def test_a_cells_number_is_never_its_voltage(save):
    assert "no column is plainly cell1" in answer(save("Cell,t_s,I/A\n" + lines("3,{t},{i}"))).refusal


def test_letters_that_tell_channels_apart_are_not_amperes(rows):
    assert len(rows("t_s,U,Out_A,Out_B\n0,3.7,5,5\n")[0]) == 5


@pytest.mark.parametrize(
    "mark", ["", "NaN", "∞", "-inf", "unavailable", "9.9E+37", "1e999", "#N/A", "OL", "---"]
)
def test_a_missing_reading_holds_the_last(save, rows, mark):
    text = HEADER + BODY.replace("4,3.6,-6", f"4,{mark},{mark}").replace("0,3.9,", f"0,{mark},")
    assert [(row[1], row[5]) for row in rows(text)[::4]] == [(3900, -0.4), (3620, -6)]
    trip, (voltage, current), _ = answer(save(text))
    assert trip == RIGHT.trip
    assert voltage.startswith("'Voltage (V)' is missing or over range in 2 of 7 rows, from row 2")
    assert current.startswith("'Current (A)' is missing or over range in 1 of 7 rows, from row 6")


def test_a_reading_holds_from_one_read_to_the_next(rows):
    text = "".join(f"{t},{'' if 120 < t < 140 else 3 + t / 1000},{'x' * 1000}\n" for t in range(200))
    assert {row[1] for row in rows("t_s,U,note\n" + text)[120:140]} == {3120}


def test_gaps_in_temperature_matter_only_to_a_part_that_measures_it(save):
    path = save("t_s,U,I/A,Temp (C)\n0,3.9,-0.1,25\n" + "".join(f"{t},3.9,-0.1,\n" for t in range(1, 9)))
    assert answer(path) == Answer()
    assert "in 8 of 9 rows" in answer(path, part="EC2212").warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,2.0,-1\n1,2.0,-1\n" + HEADER + BODY, "2 rows of readings above row 3 had no effect"),
        (
            "Rest time,Voltage,Cycles\n60,2.5,on\n" + HEADER + BODY,
            "1 row of readings above row 3 had no effect",
        ),
        (HEADER + BODY + "7,2.4,0\n", "the last row is past the overdischarge level of HM5452"),
        (HEADER + BODY + "7,3.", "row 9 is cut short"),
        (HEADER + BODY.replace("\n1,", "\n1,2.2,-0.4\n1,"), "1 of 8 rows had no effect"),
        ("Samplerate: 1 Hz\nU,I/A\n" + lines("{v},{i}") + "\n3.9,0\n", "rows with no readings were skipped"),
        ("Interval,1\nU,I/A\n" + lines("{v},{i}"), "interval or rate has no unit"),
    ],
)
def test_what_was_lost_or_assumed_is_a_warning(save, text, words):
    trip, warnings, _ = answer(save(text))
    assert trip == RIGHT.trip
    assert words in warnings[0]


def test_the_foot_of_an_edge_is_no_loss(save):
    assert answer(save("time_s,cell1_v,sense_v\n0,3.7,0\n1,3.7,0\n1,2.4,0\n2,2.4,0\n")) == Answer((1.04, UV))


def test_a_row_of_units_at_odds_with_the_header_is_refused(save):
    assert "is in 'A or mA'" in answer(save(HEADER + "s,V,mA\n" + BODY)).refusal


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in [HEADER.strip().split(","), *rows]:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_summary_sheets_are_known_by_name_or_by_their_rows(save):
    path = save(workbook(Statistics_2=[(9, 3.9, 0)], Kanal_2=LOG, Auszug=LOG[::6]))
    assert answer(path) == RIGHT
    assert "is a summary" in answer(path, "--sheet Statistics_2").warnings[0]
    assert (
        "choose one with --sheet" in answer(save(workbook(One=LOG, Two=[(0, 3.5, 0), (1, 3.5, 0)]))).refusal
    )


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("word,word\n" * 1100, "no table of times and readings is in its first 1,000 rows"),
        (("word," * 999 + "\n") * 120, "no table of times and readings is in its first 100,000 cells"),
        (("word" * 9000 + "\n") * 60, "no table of times and readings is in its first 2,000,000 characters"),
        ("\n" * 300_000 + HEADER + BODY, "the file is empty in its first 20,000 lines"),
    ],
    ids=range(4),
)
def test_the_search_for_a_table_states_its_limit(save, text, limit):
    assert answer(save(text)).refusal == f"row 1: {limit}"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (HEADER + BODY, {}),
        ("t_s,Current (mA)\n" + lines("{t},{ma}"), {}),
        ("t_s,CH1 (V),CH2 (V),Sense (V),I/A\n" + lines("{t},{v},{v},0.1,{i}"), {}),
        (lines("{size}"), {"columns": ("current=1*1A",), "interval_s": 1, "flip_current": True}),
    ],
)
def test_a_current_can_be_read_on_its_own(save, notes, text, options):
    time_us, current_a = read_current(save(text), TraceOptions(**options), notes.append)
    assert list(zip(time_us / 1e6, current_a, strict=True)) == [(t, i) for t, _, i in LOG]
    assert not any("cell" in note for note in notes)
