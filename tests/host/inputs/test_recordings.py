"""Real files, against their known epoch counts and against georinex."""

import json
import re
import warnings
from datetime import datetime

import hatanaka
import numpy as np
import pytest
from support.command_line import scan
from support.needs import need_module
from support.read_inputs import Reading

from slipwatch.measurements import UNRESOLVED

EXCERPT_BYTES = 40_000  # georinex reads about 60 kB a second
WHOLE = pytest.mark.parametrize("folder", ["rinex", "known", pytest.param("calm", marks=pytest.mark.slow)])


def recordings(data, folder):
    entries = [entry for entry in json.loads((data / "sources.json").read_text()) if entry["file"].startswith(folder)]
    assert entries
    return {data / entry["file"]: entry["epochs"] for entry in entries}


@WHOLE
def test_each_file_gives_its_epochs_without_damage(data, folder):
    for path, epochs in recordings(data, folder).items():
        # With one system, as pure Python, a station day takes seconds.
        _, summary = scan(path, "--systems", "G" if folder == "calm" else "GRECJIS", "--method", "blewitt")
        assert (summary["epochs"], summary["bad_frames"], summary["skipped_bytes"]) == (epochs, 0, 0), path


def excerpt(path):
    text = hatanaka.decompress(path.read_bytes()).decode("latin-1")
    if len(text) > EXCERPT_BYTES:
        *_, last_epoch = re.finditer(r"(?m)^(> \d{4}| \d\d( [ \d]\d){4} )", text[:EXCERPT_BYTES])
        text = text[: last_epoch.start()]
    return text


def within_reach_of_georinex(text):
    """It knows no RINEX 4, whose observations are those of 3.05, and takes event and slip records for epochs."""
    text = re.sub(r"^     4\.0\d", "     3.05", text)
    return re.sub(r"(?m)^(>.{30}[2-6]| \d\d .{24}[2-6]).*\n((?!> | \d\d( [ \d]\d){4} ).*\n)*", "", text)


def georinex_names(dataset, satellite, signal):
    """Its variable for our signal's phase, and those that the code may be in."""
    if dataset.version < 3:
        return "L" + signal[0], [kind + signal[0] for kind in ("PC" if signal[1] in "WP" else "CP")]
    if satellite[0] == "C" and signal[0] == "2" and dataset.version == 3.02:
        signal = "1" + signal[1]
    return "L" + signal, ["C" + signal]


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["rinex", "known", "calm"])
def test_phase_code_and_lock_flags_agree_with_georinex(data, save, folder):
    georinex = need_module("georinex")
    for path in recordings(data, folder):
        # georinex ignores scale factors, and the half-cycle bit's meaning depends on wavelength factors.
        text = re.sub(r"(?m)^.{60}(SYS / SCALE FACTOR|WAVELENGTH FACT)", " " * 60 + "COMMENT", excerpt(path))
        reading = Reading(save(text.encode("latin-1")))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            dataset = georinex.load(save(within_reach_of_georinex(text).encode("latin-1"), "a.rnx"), useindicators=True)
        columns = {name: np.nan_to_num(dataset[name].values) for name in dataset}
        times = dataset.time.values.astype("datetime64[ms]").tolist()
        satellites = [name.replace(" ", "0") for name in dataset.sv.values]
        phases = sum(np.count_nonzero(values) for name, values in columns.items() if re.fullmatch("L..?", name))
        assert reading.summary.observations == phases, path
        seen = set()
        for (time, satellite, signal), row in reading.rows.items():
            cell = times.index(datetime.fromisoformat(time)), satellites.index(satellite)
            phase, codes = georinex_names(dataset, satellite, signal)
            code = next((columns[name][cell] for name in codes if name in columns and columns[name][cell]), 0)
            if any(name in columns for name in codes):
                assert (row.code or 0) == pytest.approx(code, abs=0.00013), (path, time, satellite, signal)
            assert (row.phase or 0) == pytest.approx(columns[phase][cell], abs=0.00013), (path, time, satellite, signal)
            if row.phase and phase + "lli" in columns:  # it keeps the indicator for some bands only
                indicator = int(columns[phase + "lli"][cell])
                assert (row.state == UNRESOLVED) == bool(indicator & 2)
                if (satellite, signal) in seen:  # a first phase has no lock to lose
                    assert row.lost == bool(indicator & 1), (path, time, satellite, signal)
            seen.add((satellite, signal))
