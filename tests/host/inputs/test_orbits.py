"""--nav."""

import gzip
import math
import pickle
import re
import subprocess

import pytest
from rinex_samples import GPS_RADIUS_M, Sample, labelled, navigation, value
from support.needs import need_program
from support.read_inputs import Reading, refusal

from slipwatch.signals import SYSTEMS, satellite_number
from slipwatch_host.inputs.finding import sources_of
from slipwatch_host.inputs.orbits.elevations import elevation_deg
from slipwatch_host.inputs.orbits.ephemerides import Ephemerides
from slipwatch_host.inputs.orbits.fix import rough_position_m

EQUATOR = labelled("  6378137.0000        0.0000        0.0000", "APPROX POSITION XYZ")


def observed(name, second=0, records=(EQUATOR,)):
    return Sample(3.04, ("C1C", "L1C"), "GR", records).epoch(second, {name: [value(2.1e7), value(1.1e8)]})


@pytest.mark.parametrize("version", [2.11, 3.04, 4.00])
@pytest.mark.parametrize(("system", "radius_m"), [("G", GPS_RADIUS_M), ("R", 25_500_000)])
@pytest.mark.parametrize("east_deg", [0, 40])
def test_elevations_from_each_version(save, version, system, radius_m, east_deg):
    orbits = save(gzip.compress("\r\n".join(navigation(version, system, east_deg)).encode()), "nav")
    reading = Reading(save(observed(system + "05")), "--nav", orbits)
    east = math.radians(east_deg)
    expected = math.degrees(math.atan2(radius_m * math.cos(east) - 6_378_137, radius_m * math.sin(east)))
    assert list(reading.elevations.values()) == [pytest.approx(expected, abs=0.7)]
    assert not [notice for notice in reading.summary.notices if "--nav" in notice]
    assert pickle.loads(pickle.dumps(reading.stream)).ephemerides


def test_the_glonass_channel_comes_with_the_orbit(save):
    reading = Reading(save(observed("R05")), "--nav", save(navigation(2.11, "R"), "nav"))
    assert reading.monitor.epoch.sky.channel(satellite_number(SYSTEMS.index("R"), 5)) == -3


@pytest.mark.parametrize(
    ("sample", "cause"),
    [
        (observed("G05", second=3 * 86400), "give the same day"),
        (observed("G05", records=()), "APPROX POSITION XYZ"),
        (observed("G05").epoch(3 * 86400, {"G05": [value(2.1e7), value(1.1e8)]}), "the other days"),
    ],
)
def test_missing_elevations_are_explained(save, sample, cause):
    reading = Reading(save(sample), "--nav", save(navigation(3.04), "nav"))
    assert list(reading.elevations.values())[-1] == -1
    assert any(cause in notice for notice in reading.summary.notices)


@pytest.mark.parametrize("spoil", [lambda lines: lines[:2], lambda lines: [x.replace("e+03", "e+09") for x in lines]])
def test_a_damaged_orbit_is_left_out(save, spoil):
    good = navigation(3.04)
    reading = Reading(save(observed("G05")), "--nav", save(good[:2] + spoil(good[2:]) + good[2:], "nav"))
    assert list(reading.elevations.values()) == [90]
    assert any("damaged" in notice for notice in reading.summary.notices)


def test_a_nav_file_that_is_none_is_refused(save, tmp_path):
    path = save(observed("G05"))
    assert "no orbits in it" in refusal(path, "--nav", path)
    assert refusal(path, "--nav", tmp_path / "gone").startswith(f"--nav {tmp_path / 'gone'}: no such file")


def test_a_nav_that_adds_nothing_is_pointed_out(save, capsys):
    orbits, notes = save(navigation(3.04), "nav"), save(b"notes", "a.txt")
    reading = Reading(save(observed("G05")), "--nav", orbits, "--nav", notes)
    assert list(reading.elevations.values()) == [90]
    assert capsys.readouterr().err == f"slipwatch: --nav {notes}: passed over, as it holds no orbits\n"


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_nav_files_put_end_to_end_bring_their_own_headers(save, version):
    second = navigation(2.11, "R")
    second.insert(1, labelled("not indented", "COMMENT"))
    reading = Reading(save(observed("R05")), "--nav", save(navigation(version) + second, "nav"))
    assert (list(reading.elevations.values()), reading.stream.ephemerides.damaged) == ([90], 0)


def test_the_position_comes_from_the_ranges_in_spite_of_a_wild_one():
    receiver = (4e6, 3e6, 3.96e6)
    satellites = [(2e7 * math.cos(turn), 1.5e7 + 1e7 * math.sin(2 * turn), 1.4e7 * math.sin(turn)) for turn in range(9)]
    ranges = [math.dist(receiver, satellite) + 250_000 for satellite in satellites]
    ranges[3] += 900_000
    assert rough_position_m(satellites, ranges) == pytest.approx(receiver, abs=1)
    assert rough_position_m(satellites[:4], ranges[:4]) is None


def test_the_horizon_is_that_of_the_ellipsoid():
    receiver = (4517590.879, 0, 4487348.409)  # 45° north
    assert elevation_deg(receiver, (receiver[0] + 1e7, 0, receiver[2] + 1e7)) == pytest.approx(90, abs=0.001)


def test_elevations_agree_with_rtklib(data, save, tmp_path):
    """With no position in the header. C05 is geostationary."""
    differences = {}
    orbits = gzip.decompress((data / "nav/ESBC00DNK_R_20201770000_01D_MN.rnx.gz").read_bytes())
    chunks = sources_of(str(data / "calm/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz"))[0].chunks(print)
    text = b"".join(next(chunks) for _ in range(12))
    chunks.close()
    text = re.sub(rb"(?m)^.*APPROX POSITION XYZ.*\n", b"", text[: text.rindex(b">")])
    files = save(text, "a.obs"), save(orbits, "a.nav")
    options = ["-p", "0", "-m", "0", "-sys", "G,R,E,C,J", "-y", "2", "-o", tmp_path / "a.pos"]
    subprocess.run([need_program("rnx2rtkp"), *options, *files], check=True, capture_output=True)
    reading = Reading(files[0], "--nav", files[1])
    for line in (tmp_path / "a.pos.stat").read_text().splitlines():
        if line.startswith("$SAT"):
            _, _, tow_s, satellite, _, _, elevation, *_ = line.split(",")
            time = reading.times[round(float(tow_s) % 86400 / 30)]
            differences[time, satellite] = abs(reading.elevations[time, satellite] - float(elevation))
    assert {satellite[0] for _, satellite in differences} >= set("GREC")
    assert "C05" in {satellite for _, satellite in differences}
    assert max(differences.values()) < 0.9  # whole degrees, up to 30 s old


def test_each_real_orbit_leads_to_the_next(data):
    """An orbit carried an hour on must meet the one broadcast then."""
    ephemerides = Ephemerides(sources_of(str(data / "nav/BRDC00IGS_R_20240100000_01D_MN.rnx.gz")))
    noon_s = 2296 * 604_800 + 3.5 * 86400
    for name in ("G02", "R01", "E02", "C01", "C06", "C20", "C60", "J02", "I02"):
        satellite = satellite_number(SYSTEMS.index(name[0]), int(name[1:]))
        early, late = (ephemerides.nearest(satellite, noon_s + shift_s) for shift_s in (-3700, 3700))
        assert early.time_s < late.time_s
        assert math.dist(early.position_m(noon_s), late.position_m(noon_s)) < 3000, name
