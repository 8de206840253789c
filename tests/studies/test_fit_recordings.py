"""Recordings as recorders and people save them, and what is refused before any run."""

import struct

import numpy as np
import pandas as pd
import pytest

import pyharness as ph
from pyharness.studies.fitting.channels import read_channels
from pyharness.studies.fitting.samples import place

TIMES = np.arange(8) / 20
COUNTS = np.array([100, 120, 90, -50, 30, 40, 70, 80])
POWER = 50.0 * COUNTS + 1000
"""In W."""
MAPPED = {"P GEN": "inv1.p"}


def read(case, source, channels=None):
    recording, (channel,), _ = read_channels(case, source, channels)
    return recording, channel


def write_comtrade(path, year, form, secondary=False, missing=None, rows=8):
    """Write two analog channels and a status channel, in the layout of IEEE C37.111."""
    old = year == 1991
    scale = "0.0005,0.01" if secondary else "0.05,1"
    ratio = "" if old else f",500,5,{'S' if secondary else 'P'}"
    day = "06/13/24" if old else "13/06/2024"
    lines = [
        "Süd,DFR" + ("" if old else f",{year}"),
        "3,2A,1D",
        f"1,IA,A,,A,1,0,0,-32767,32767{ratio}",
        f"2,P GEN,,,kW,{scale},250,-32767,32767{ratio}",
        "1,CB,0" if old else "1,CB,,,0",
        *("50", "1", "20,8", f"{day},10:00:00.000000", f"{day},10:00:00.150000", form),
        *([] if old else ["1"]),
        *(["0,0", "0,0"] if year == 2013 else []),
    ]
    configuration = "".join(line + "\r\n" for line in lines).encode("cp1252" if old else "utf-8")
    data = b""
    for k, count in enumerate(COUNTS[:rows].tolist()):
        row = (k + 1, k * 50_000, 7, missing if missing and k == 2 else count, 0)
        if form == "ASCII":
            data += ",".join(f"{cell:6}" for cell in row).encode() + b"\r\n"
        else:
            kind = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}[form]
            data += struct.pack(f"<II2{kind}H", *row)
    if path.suffix == ".cff":
        kind = "ASCII" if form == "ASCII" else f"BINARY: {len(data)}"
        head = b"--- file type: CFG ---\r\n" + configuration
        path.write_bytes(head + f"--- file type: DAT {kind} ---\r\n".encode() + data)
    else:
        path.write_bytes(configuration)
        path.with_suffix(".DAT" if old else ".dat").write_bytes(data)
    return path


@pytest.mark.parametrize(
    ("name", "year", "form", "secondary", "missing"),
    [
        ("a.cfg", 1991, "ASCII", False, 999_999),
        ("a.CFG", 1991, "BINARY", False, None),
        ("a.cfg", 1999, "ASCII", True, 99_999),
        ("a.cfg", 1999, "BINARY", True, -32_768),
        ("a.cfg", 2013, "BINARY32", False, -(2**31)),
        ("a.cfg", 2013, "FLOAT32", True, None),
        ("a.cff", 2013, "ASCII", False, None),
        ("a.cff", 2013, "BINARY", True, None),
    ],
)
def test_comtrade_gives_primary_values(
    three_inverters, tmp_path, name, year, form, secondary, missing
):
    path = write_comtrade(tmp_path / name, year, form, secondary, missing)
    recording, channel = read(three_inverters, path, MAPPED)
    expected = np.where((np.arange(8) == 2) & bool(missing), np.nan, POWER)
    assert channel.values == pytest.approx(expected, nan_ok=True)
    assert recording.times == pytest.approx(TIMES)
    assert (recording.trigger, channel.skew) == pytest.approx((0.15, 250e-6))


def test_comtrade_that_is_cut_short_or_damaged_is_refused(three_inverters, tmp_path):
    path = write_comtrade(tmp_path / "a.cfg", 1999, "BINARY", rows=5)
    with pytest.raises(ph.CaseError, match=r"a\.cfg: it announces 8 samples, but after 5"):
        read(three_inverters, path, MAPPED)
    path.write_text("no recording")
    with pytest.raises(ph.CaseError, match=r"a\.cfg: .* damaged"):
        read(three_inverters, path, MAPPED)
    path.with_suffix(".dat").unlink()
    with pytest.raises(ph.CaseError, match=r"a\.dat: cannot be read"):
        read(three_inverters, path, MAPPED)


def test_a_trigger_that_meets_no_event_is_named_with_the_offset_that_would(
    three_inverters, tmp_path
):
    path = write_comtrade(tmp_path / "a.cfg", 1999, "ASCII")
    recording, channel = read(three_inverters, path.with_suffix(".dat"), MAPPED)
    case = three_inverters.with_scenario("late", stop=1, events=[{"at": 0.5, "connect": "extra"}])
    (warning,) = place(case, case.scenario("late"), recording, [channel], None, 1)[2]
    assert (warning.code, warning.value) == ("clock", pytest.approx(0.35))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet", ""])
@pytest.mark.parametrize("clock", ["ms", "dates", "negative"])
def test_tables_give_the_same_samples_in_any_form(three_inverters, tmp_path, suffix, clock):
    power = np.where(np.arange(8) == 3, np.nan, POWER)
    times = {
        "ms": {"Time (ms)": 1000 * TIMES},
        "dates": {"timestamp": pd.Timestamp("2024-06-13 10:00") + pd.to_timedelta(TIMES, "s")},
        "negative": {"time": TIMES - 0.25},
    }
    source = frame = pd.DataFrame(times[clock] | {"state": "ok", "inv1.p [kW]": power / 1000})
    if suffix:
        save = {".csv": frame.to_csv, ".xlsx": frame.to_excel, ".parquet": frame.to_parquet}
        save[suffix](source := tmp_path / f"a{suffix}", index=False)
    recording, channel = read(three_inverters, source)
    assert recording.times == pytest.approx(TIMES - 0.25 * (clock == "negative"))
    assert channel.values == pytest.approx(power, nan_ok=True)
    assert (recording.others, recording.from_first_row) == (["state"], clock == "dates")


@pytest.mark.parametrize(
    ("title", "channels", "factor"),
    [
        ("inv1.p [pu]", None, 10_000),
        ("b1.frequency [%]", None, 0.5),
        ("b1.frequency [rad/s]", None, 1 / (2 * np.pi)),
        ("P [KW]", {"P [KW]": "inv1.p [kW]"}, 1000),
        ("P (MW)", {"P": "inv1.p"}, 1e6),
    ],
)
def test_units_are_converted(three_inverters, title, channels, factor):
    frame = pd.DataFrame({title: POWER}, pd.to_timedelta(TIMES, "s"))
    assert read(three_inverters, frame, channels)[1].values == pytest.approx(factor * POWER)


def test_rows_outside_the_scenario_or_at_an_event_are_left_out(three_inverters):
    times = np.arange(-2, 14) / 10
    recording, channel = read(three_inverters, pd.DataFrame({"time": times, "inv1.p": times}))
    step = three_inverters.scenario("step")
    samples, _, (warning,) = place(three_inverters, step, recording, [channel], 0.0, 1)
    assert list(samples.times[samples.used[:, 0]]) == [k / 10 for k in range(11) if k != 1]
    assert (warning.code, warning.value) == ("left_out", 5)


ROWS = "".join(f"{time},{power}\n" for time, power in zip(TIMES, POWER, strict=True))
GOOD = "time,inv1.p\n" + ROWS
MP = {"inv1.mp": (5e-5, 2e-4)}


@pytest.mark.parametrize(
    ("text", "bounds", "options", "message"),
    [
        ("time,PGEN\n" + ROWS, MP, {}, r"a.csv: none of its channels \(PGEN\) is a variable"),
        ("sample,inv1.p\n" + ROWS, MP, {}, 'a.csv: none of its columns .* is titled "time"'),
        ("time,inv1.p [kvar]\n" + ROWS, MP, {}, 'a.csv: "inv1.p" is in kvar, .* in W'),
        ("time,b1.vD [pu]\n" + ROWS, MP, {}, "no single base"),
        (GOOD + "0.5,overflow\n", MP, {}, 'a.csv: line 10 has "overflow" for inv1.p'),
        (GOOD + "0.5,3 kW\n", MP, {}, "line 10 .* one unit"),
        (GOOD + "0.2,3\n", MP, {}, "a.csv: in line 10 the time goes back"),
        (GOOD + ",3\n", MP, {}, 'line 10 has no value for "time"'),
        ("time,inv1.p\n0,1\n0.2,2\n", MP, {}, "inv1.p has fewer than 5 samples"),
        ("time,inv1.p\n" + "".join(f"{t},5\n" for t in TIMES), MP, {}, "inv1.p never moves"),
        (GOOD, MP, {"offset": "1 min"}, "a.csv: the recording lasts from 60 to 60.35 s"),
        (GOOD, MP, {"offset": "1 V"}, "offset"),
        (GOOD, MP, {"channels": ["inv2.p"]}, 'a.csv: it has no channel "inv2.p"'),
        (GOOD, MP, {"channels": {"inv1.p": "PGEN"}}, "the channel first"),
        (GOOD, MP, {"channels": {"PGEN": "inv*.p"}}, "a pattern"),
        (GOOD, {}, {}, "1 to 30 parameters"),
        (GOOD, {"inv1.mp": 1e-4}, {}, "a lower and an upper bound"),
        (GOOD, {"inv1.mq": (0, 1)}, {}, "Did you mean"),
        (GOOD, MP | {"inv*.mp": (5e-5, 2e-4)}, {}, "both stand for inv1.mp"),
    ],
)
def test_bad_input_is_refused(three_inverters, tmp_path, text, bounds, options, message):
    (path := tmp_path / "a.csv").write_text(text)
    with pytest.raises(ph.CaseError, match=message):
        ph.fit(three_inverters, "step", path, bounds, **options)
