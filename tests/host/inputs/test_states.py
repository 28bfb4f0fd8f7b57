"""Precise positions and clocks: from broadcast orbits and from SP3."""

import gzip
import re
import subprocess
from datetime import timedelta

import numpy as np
import pytest
from support.needs import need_program
from support.read_inputs import Reading
from support.reference_decoders import LIGHT

from slipwatch.signals import SYSTEMS, satellite_number
from slipwatch_host.constants import GPS_EPOCH
from slipwatch_host.inputs.finding import sources_of
from slipwatch_host.inputs.orbits.ephemerides import Ephemerides
from slipwatch_host.inputs.orbits.models import Record

DAY_S = (2296 * 7 + 3) * 86_400
G05 = satellite_number(0, 5)
ELEMENTS = [1e-4, 1e-11, 0, 1, 50, 4e-9, 1, 2e-6, 0.02, 8e-6, 5153.7, 302_400, 0, 2, 0, 0.96, 200, 1, -8e-9, *[0] * 10]
NOON_S = DAY_S + 43_200


def number(name):
    return satellite_number(SYSTEMS.index(name[0]), int(name[1:]))


def loaded(*paths):
    return Ephemerides(*(sources_of(str(path)) for path in paths))


@pytest.fixture(scope="module")
def broadcast(data):
    return loaded(data / "nav/BRDC00IGS_R_20240100000_01D_MN.rnx.gz")


@pytest.mark.parametrize("name", ["G02", "R01", "E02", "C01", "C06", "C20", "C60", "J02"])
def test_a_day_has_no_step_where_the_ephemeris_changes(broadcast, name):
    times_s = DAY_S + np.arange(20_000.0, 50_000)
    positions_m, clocks_s = broadcast.states(number(name), times_s, 0.07)
    assert abs(np.diff(positions_m, 4, axis=0)).max() < 0.0001  # NaN fails too
    assert LIGHT * abs(np.diff(clocks_s, 2)).max() < 0.0001
    assert np.array_equal(broadcast.states(number(name), times_s[-5:], 0.07)[0], positions_m[-5:])


def test_no_states_of_an_ill_satellite_or_beyond_the_fit(broadcast):
    times_s = DAY_S + np.array([7_200.0, 28_800, 100_000])  # R02 is marked unhealthy from 01:45 to 03:45
    assert np.isnan(broadcast.states(number("R02"), times_s)[1]).tolist() == [True, False, True]


def test_orbits_that_disagree_are_not_joined():
    later = [*ELEMENTS[:11], ELEMENTS[11] + 7200, *ELEMENTS[12:]]
    ephemerides = Ephemerides().with_logged([Record(G05, NOON_S, ELEMENTS), Record(G05, NOON_S + 7200, later)])
    clocks_s = ephemerides.states(G05, NOON_S + np.array([-60.0, 3600, 7260]))[1]
    assert np.isnan(clocks_s).tolist() == [False, True, False]


def sp3_of(ephemerides, times_s):
    """Its clocks are without the relativistic term."""
    lines = ["#dP2024  1 10  0  0  0.00000000", "%c G  cc GPS ccc"]
    for time_s, place in zip(times_s, ephemerides.states(G05, np.array(times_s, float))[0], strict=True):
        lines.append(f"*  {GPS_EPOCH + timedelta(seconds=time_s):%Y %m %d %H %M %S}.00000000")
        lines.append("PG05" + "".join(f"{value:14.6f}" for value in (*place / 1000, 100 + 1e-5 * (time_s - NOON_S))))
    return lines


def test_sp3_is_interpolated_across_files_and_gains_relativity(save):
    exact = Ephemerides().with_logged([Record(G05, NOON_S, ELEMENTS)])
    halves = range(NOON_S - 7200, NOON_S + 1, 900), range(NOON_S, NOON_S + 7201, 900)
    tabulated = loaded(*(save(sp3_of(exact, half), f"{half[0]}.sp3") for half in halves))
    times_s = NOON_S + np.arange(-3600.0, 3600)
    (found_m, found_s), (exact_m, exact_s) = tabulated.states(G05, times_s), exact.states(G05, times_s)
    assert abs(found_m - exact_m).max() < 0.005
    assert abs(np.diff(found_m - exact_m, axis=0)).max() < 2e-5
    assert LIGHT * abs(found_s - exact_s).max() < 0.03 < 5 < LIGHT * np.ptp(exact_s - 1e-11 * times_s)
    assert np.isnan(tabulated.states(G05, np.array([NOON_S + 7300.0]))[0]).all()
    assert tabulated.nearest(G05, NOON_S + 77).position_m(NOON_S + 77) == pytest.approx(exact_m[3677], abs=0.005, rel=0)


@pytest.mark.parametrize(
    ("spoil", "placed", "damaged"),
    [
        (lambda line: line[:46] + " 999999.999999", True, 0),
        (lambda line: line[:4] + f"{0:14.6f}" * 3 + line[46:], False, 0),
        (lambda line: line.ljust(78) + "M", False, 0),
        (lambda line: line[:40], False, 1),
    ],
)
def test_sp3_gives_nothing_around_a_sample_that_it_lacks(save, spoil, placed, damaged):
    lines = sp3_of(Ephemerides().with_logged([Record(G05, NOON_S, ELEMENTS)]), range(NOON_S - 6000, NOON_S + 6001, 300))
    lines[43] = spoil(lines[43])
    ephemerides = loaded(save(lines, "a.sp3"))
    positions_m, clocks_s = ephemerides.states(G05, NOON_S + np.array([-400.0, -200, 200, 400]))
    assert np.isnan(clocks_s).tolist() == [False, True, True, False]
    assert (np.isfinite(positions_m).all(), ephemerides.damaged) == (placed, damaged)


def test_real_sp3_gives_elevations(data):
    folder = data / "pairs/asterx_canopy"
    reading = Reading(folder / "rover.crx.gz", "--nav", folder / "nav.sp3.gz", "--end", "15:01")
    known = {name: degrees for (_, name), degrees in reading.elevations.items() if degrees > 0}
    assert {name[0] for name in known} >= set("GREC")
    assert max(known.values()) > 70


def test_each_orbit_and_clock_is_that_of_rtklib(data, save, tmp_path):
    """Its trace has the positions to a millimetre, and the times of sending to a microsecond: 4 mm of orbit."""
    orbits = gzip.decompress((data / "nav/ESBC00DNK_R_20201770000_01D_MN.rnx.gz").read_bytes()).decode()
    header, *records = re.split(r"(?m)^(?=[A-Z]\d\d 2020 )", orbits)
    first = r"[GCJ].. 2020 06 25 00 00|R.. 2020 06 25 00 15|E.. 2020 06 24 23 50(?s:.*) 5.170000000000e\+02"  # I/NAV
    by_satellite = {record[:3]: record for record in records if re.match(first, record)}
    chunks = sources_of(str(data / "calm/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz"))[0].chunks(print)
    text = b"".join(next(chunks) for _ in range(8))
    chunks.close()
    files = save(text[: text.rindex(b">")], "a.obs"), save((header + "".join(by_satellite.values())).encode(), "a.nav")
    options = ["-p", "0", "-sys", "G,R,E,C,J", "-x", "4", "-te", "2020/06/25", "00:00:00", "-o", tmp_path / "a.pos"]
    subprocess.run([need_program("rnx2rtkp"), *options, *files], check=True, capture_output=True)
    ephemerides, seen = loaded(files[1]), set()
    trace = (tmp_path / "a.pos.trace").read_text()
    for *time, numbers in re.findall(r"2020/06/(\d+) (\d+):(\d+):([\d.]+) sat= *\d+ rs=(.*) var=", trace):
        *position_m, clock_ns = map(float, numbers.replace("dts=", " ").split())
        since_s = np.dot([86_400, 3600, 60, 1], [float(part) for part in time]) - 25 * 86_400
        states = {
            name: ephemerides.states(number(name), np.array([(2111 * 7 + 4) * 86_400.0]), -since_s)
            for name in by_satellite
        }
        for name, ((found_m,), (found_s,)) in states.items():
            if np.linalg.norm(found_m - position_m) < 10_000:
                assert found_m == pytest.approx(position_m, abs=0.01, rel=0), name
                assert 1e9 * found_s == pytest.approx(clock_ns, abs=0.002, rel=0), name
                seen.add(name)
    assert {name[0] for name in seen} >= set("GREC")
    assert "C05" in seen
