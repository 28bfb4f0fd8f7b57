"""slipwatch_host.read, as docs/formats.md describes it."""

import re
import subprocess
import sys
import warnings

import hatanaka
import numpy as np
import pytest
from rinex_samples import Sample, labelled, passing, value
from support.command_line import scan
from support.frame_encoders import TOW_MS, Obs, msm, rawx
from support.needs import need_module

import slipwatch_host
from slipwatch_host import InputError, read

ESBC = "calm/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz"
ARRAYS = {"L": "phase", "C": "code", "D": "doppler", "S": "cn0"}


@pytest.fixture
def save(tmp_path):
    def write(content, name="input"):
        (tmp_path / name).write_bytes(bytes(content))
        return tmp_path / name

    return write


def same(values, expected):
    return np.array_equal(values, expected, equal_nan=True)


def test_rinex_gives_the_files_own_numbers_and_flags(save):
    sample = Sample(3.04, ("C1C", "L1C", "D1C", "S1C"))
    sample.epoch(0, {"G05": [value(21e6 + 0.001), value(1_300_000_000.123), value(-1.234), value(45.75)]})
    sample.epoch(1, {"G07": [value(22e6), value(None), value(None), value(None)]})
    sample.epoch(2.5, {"G05": [value(None), value(-7.001, 3), value(None), value(30.25)]})
    got, key = read(save(sample)), ("G05", "1C")
    assert got.times.astype(str).tolist() == [f"2024-05-03T12:00:0{second}00" for second in ("0.0", "1.0", "2.5")]
    assert list(got.phase) == [key, ("G07", "1C")]
    assert same(got.phase[key], [1_300_000_000.123, np.nan, -7.001])
    assert same(got.code[key], [21_000_000.001, np.nan, np.nan])
    assert same(got.doppler[key], [-1.234, np.nan, np.nan])
    assert same(got.cn0[key], [45.75, np.nan, 30.25])
    assert (got.flags[key].tolist(), got.flags[key].dtype) == ([0, 0, 3], np.uint8)
    assert ("G05", "2W") not in got.phase


def test_a_scale_factor_is_divided_out_and_a_second_line_is_not_used(save):
    sample = Sample(3.04, ("C1C", "L1C"), records=(labelled("G  100   1 L1C", "SYS / SCALE FACTOR"),))
    sample.epoch(0, {"G05": [value(21e6), value(12345.678)], "G 5": [value(22e6), value(1)]})
    got = read(save(sample))
    assert (got.phase["G05", "1C"].tolist(), got.code["G05", "1C"].tolist()) == ([123.45678], [21e6])


def test_events_and_summary_are_those_of_a_scan_of_the_joined_files(save):
    files = [save(passing(3.04, range(at, at + 20), 8, slip_at=20), f"{at}.rnx") for at in (0, 20)]
    got = read(files, end="12:00:30", exclude="G02")
    assert (got.events, got.summary) == scan(*files, "--join", "--end", "12:00:30", "--exclude", "G02")
    assert [(event["sat"], event["cycles"]["1C"]) for event in got.events] == [("G01", 7)]
    assert (len(got.times), len(read(files[0].parent).times)) == (31, 40)


@pytest.mark.parametrize(("encode", "date"), [(rawx, None), (msm, "2024-02-07"), (msm, None)])
def test_a_receivers_log(save, encode, date):
    row = Obs()
    got = read(save(encode(TOW_MS, [row]) + encode(TOW_MS + 1000, [row])), date=date)
    assert got.code[row.sat, row.signal] == pytest.approx([row.code] * 2, abs=0.001)
    assert got.phase[row.sat, row.signal] == pytest.approx([row.phase] * 2, abs=0.001)
    assert got.tow_ms.tolist() == [TOW_MS, TOW_MS + 1000]
    assert str(got.times[1]) == ("NaT" if encode is msm and not date else "2024-02-07T10:00:01.000")


def test_a_phase_of_the_wrong_sign_is_given_with_the_true_one(data):
    got = read(data / "cases" / "phase_reversed.rnx.gz", end="05:05")
    assert all(np.nanmin(np.diff(got.phase[key]) * np.diff(got.code[key])) > 0 for key in got.phase if key[0] == "G14")
    assert "wrong sign" in got.summary["notices"][0]


def test_pandas_gets_a_row_for_each_measurement(save):
    need_module("pandas")
    got = read(save(passing(3.04)))
    frame = got.to_pandas()
    assert list(frame) == ["time", "tow_ms", "sat", "signal", *ARRAYS.values(), "flags"]
    assert (len(frame), frame["time"].is_monotonic_increasing) == (got.summary["observations"], True)
    for key, rows in frame.groupby(["sat", "signal"], observed=True):
        assert same(rows["time"], got.times)
        assert all(same(rows[name], getattr(got, name)[key]) for name in (*ARRAYS.values(), "flags"))


def test_what_is_wrong_or_missing_is_named(save, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="absent: no such file"):
        read(tmp_path / "absent")
    with pytest.raises(InputError, match="empty"):
        read([])
    with pytest.raises(ValueError, match=r"^method must be"):
        read(tmp_path, method="turbo")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        read(save(passing(3.04))).to_pandas()


def test_the_package_loads_numpy_only_for_read():
    code = "import sys, slipwatch_host as s; print('numpy' in sys.modules, bool(s.read), 'numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False", "True", "True"]
    assert not hasattr(slipwatch_host, "write")


@pytest.mark.slow
def test_a_stations_values_equal_those_of_georinex(data, save):
    georinex = need_module("georinex")
    text = hatanaka.decompress((data / ESBC).read_bytes())
    path = save(text[: [*re.finditer(rb"(?m)^>", text[:400_000])][-1].start()], "a.rnx")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dataset = georinex.load(path)
    got = read(path)
    assert same(got.times, dataset.time.values)
    for letter, name in ARRAYS.items():
        for (sat, signal), values in getattr(got, name).items():
            assert same(values, dataset[letter + signal].sel(sv=sat).values), (name, sat, signal)
    assert got.summary["observations"] == sum(int(dataset[name].count()) for name in dataset if name[0] == "L")
