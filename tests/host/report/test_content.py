"""What the page holds, without a browser."""

import base64
import gzip
import io
import json
import math
import re
from collections import Counter

import numpy as np
import pytest
from rinex_samples import navigation, passing
from rover_samples import Rover
from support.command_line import scan
from support.frame_encoders import LIGHT, TOW_MS, Obs, msm, rawx
from support.read_inputs import streams_of
from support.reference_decoders import ubx_messages, ubx_satellite

from slipwatch import Settings
from slipwatch_host.report import headline, payload
from slipwatch_host.report.curves import Curve, curves_of, thinned
from slipwatch_host.report.directions import sky_paths
from slipwatch_host.report.figures import constellations
from slipwatch_host.report.material import Material
from slipwatch_host.report.page import write_page
from slipwatch_host.simulator import Scenario, Simulation


@pytest.fixture
def material_of(tmp_path):
    def read(content, *words, **settings):
        (tmp_path / "input").write_bytes(bytes(content))
        return Material(*streams_of(tmp_path / "input", *words), Settings(**settings))

    return read


def unpacked(blob):
    return json.loads(gzip.decompress(base64.b64decode(blob)))


def curve(material, name, sat="G01"):
    (satellite,) = [satellite for satellite in material.satellites if satellite.name == sat]
    (found,) = [curve for curve in curves_of(satellite, material) if curve.name == name]
    return {column: dict(zip(found.epoch.tolist(), values, strict=True)) for column, values in found.columns.items()}


def echoing(epochs, slip_at=None, clock_at=None):
    """G01 under a growing ionosphere, with code errors of ±0.3 m on L1 and ±0.5 m on L2."""
    for epoch in range(epochs):
        rows = []
        for signal, error_m in (("1C", 0.3), ("2L", 0.5)):
            hertz = Obs(signal=signal).hertz
            delay_m = 0.02 * epoch * (Obs().hertz / hertz) ** 2
            apart_m = 2 * delay_m + error_m * (-1) ** epoch + (LIGHT / 1000 if clock_at and epoch >= clock_at else 0)
            slip = 50 if slip_at and epoch >= slip_at and signal == "1C" else 0
            rows.append(Obs("G01", signal, 22e6 - delay_m + apart_m, slip - apart_m * hertz / LIGHT, doppler=0))
        yield rawx(TOW_MS + 1000 * epoch, rows)


@pytest.mark.parametrize("trouble", [{}, {"slip_at": 20}, {"clock_at": 20}])
def test_multipath_is_the_code_error_whatever_the_ionosphere_slips_and_clock_do(material_of, trouble):
    material = material_of(b"".join(echoing(40, **trouble)))
    shown = headline.cards(material, constellations(material), material.examiner.judgement())
    cards = {card.label: card.value for card in shown}
    assert (cards["MP1"], cards["MP2"]) == ("0.30 m", "0.50 m")


def test_a_clock_jump_leaves_no_step_in_the_wide_lane(material_of):
    assert np.ptp(list(curve(material_of(b"".join(echoing(40, clock_at=20))), "wide-lane")["value"].values())) < 1


@pytest.mark.parametrize("method", ["joint", "blewitt"])
def test_the_curves_show_a_slip_as_its_event_tells_it(material_of, method):
    material = material_of(passing(3.04, range(40), 5, slip_at=25), method=method)
    ((epoch, event),) = material.findings
    lane, mean, free = (
        curve(material, "wide-lane")["value"],
        curve(material, "mean"),
        curve(material, "geometry-free")["value"],
    )
    assert epoch == 25
    assert free[25] - free[24] == pytest.approx(7, abs=0.05)
    assert lane[25] - mean["value"][25] == pytest.approx(7, abs=0.7)
    assert abs(lane[39] - mean["value"][39]) < mean["limit"][39] * 4 / 3
    residual = curve(material, "residual")
    expected = [part / 1000 for part in event.evidence["geometry-free"]]
    assert [residual["value"][25], residual["limit"][25]] == pytest.approx(expected, abs=0.005, rel=0.002)


def test_blewitts_mean_is_the_running_mean_of_the_wide_lane(material_of):
    material = material_of(passing(3.04, range(20)), method="blewitt")
    lane, mean = curve(material, "wide-lane")["value"], curve(material, "mean")
    assert mean["value"][19] == pytest.approx(np.mean([lane[epoch] for epoch in range(19)]), abs=0.02)
    assert mean["limit"][1] == pytest.approx(4 * 0.5, abs=0.01)


def test_thinning_keeps_the_extremes_and_what_surrounds_an_event():
    values = np.zeros(10_000)
    values[[1234, 7001]] = 9, -9
    epochs = np.append(np.arange(5000), np.arange(8000, 13_000))
    thin = thinned(Curve("range", "", epochs, {"value": values}, 3), np.array([3000, 8000]), 1000)
    assert {1234, 10_001, 2999, 3000, 3001, 4999, 8000, 8001} <= set(thin.epoch.tolist())
    assert len(thin.epoch) < 40


def test_curves_shrink_to_their_room_and_keep_every_event(material_of):
    material = material_of(Simulation(Scenario(duration_s=300, systems="G", slips=4, nmea=False)))
    whole, stride = payload.curves(material, 10**7)
    room = sum(map(len, whole.values())) // 2
    blobs, thin_stride = payload.curves(material, room)
    assert stride == 1 < thin_stride
    assert sum(map(len, blobs.values())) <= room
    assert len(material.findings) >= 4
    for epoch, event in material.findings:
        for thin, full in zip(unpacked(blobs[event.sat]), unpacked(whole[event.sat]), strict=True):
            near = {epoch - 1, epoch, epoch + 1}
            assert near & set(np.cumsum(thin["epoch"])) == near & set(np.cumsum(full["epoch"]))


def test_bars_break_at_gaps_and_tell_one_band_from_two(material_of):
    material = material_of(passing(3.04, [0, 1, 2, 3, 10, 11]))
    runs = {
        satellite["name"]: satellite["runs"] for satellite in unpacked(payload.overview(material, {}))["satellites"]
    }
    assert (runs["G01"], runs["G03"]) == ([[0, 3, 1], [4, 5, 1]], [[0, 3, 0], [4, 5, 0]])


def test_verdict_and_cards_agree_with_scan_and_the_legend(data):
    path = data / "raw" / "x20p_walk_4hz.ubx"
    material = Material(*streams_of(path), Settings())
    judgement, summary = material.examiner.judgement(), scan(path)[1]
    assert vars(judgement) == {name: summary[name] for name in ("verdict", "reasons", "measures")}
    legend = Counter(event["category"] for event in unpacked(payload.overview(material, {}))["events"])
    (card,) = [card for card in headline.cards(material, {}, judgement) if card.label == "Slips"]
    counts = [int(count.replace(",", "")) for count in re.findall(r"\d[\d,]*", card.detail)]
    assert counts == [legend[kind] for kind in ("sized", "unsized", "lock") if legend[kind]]
    assert sum(counts) == summary["slips"]


def test_satellites_with_most_of_the_slips_are_named(material_of):
    steady = [Obs(f"G0{prn}", doppler=0) for prn in range(2, 9)]
    log = b"".join(rawx(TOW_MS + 1000 * epoch, [Obs(lock_ms=0, doppler=0), *steady]) for epoch in range(25))
    material = material_of(log)
    told = list(headline.patterns(material, constellations(material)))
    assert told[-1] == "100 % of the slips are on G01; the other satellites have none."


@pytest.mark.parametrize(("cn0", "weak"), [(30, True), (45, False)])
def test_slips_that_are_only_lock_flags_are_told(material_of, cn0, weak):
    steady = [Obs(f"G0{prn}", doppler=0) for prn in range(2, 9)]
    log = b"".join(rawx(TOW_MS + 1000 * epoch, [Obs(lock_ms=0, doppler=0, cn0=cn0), *steady]) for epoch in range(25))
    material = material_of(log)
    told = list(headline.patterns(material, constellations(material)))
    assert any(line.startswith("100 % of the slips are only the receiver's lock flag: ") for line in told)
    assert ("100 % of the slips are on signals below 35 dB-Hz, with 12 % of the observations." in told) == weak


@pytest.mark.parametrize(("epochs", "blind"), [(2, True), (60, False)])
def test_unwatched_data_carry_a_warning(material_of, epochs, blind):
    material = material_of(passing(3.04, range(epochs), 5))
    assert any("unseen" in line for line in headline.patterns(material, constellations(material))) == blind


def test_orbits_give_the_direction(material_of, tmp_path):
    sample = passing(3.04, satellites=5)
    sample.records = (f"{6_378_137:14.4f}{0:14.4f}{0:14.4f}{'':18}APPROX POSITION XYZ",)
    (tmp_path / "nav").write_text("\n".join(navigation(3.04, east_deg=-30)))
    (first, *_) = sky_paths(material_of(sample, "--nav", tmp_path / "nav"))["G05"]
    elevation_deg = math.degrees(math.atan2(26_560 * math.cos(math.pi / 6) - 6378.137, 26_560 / 2))
    assert first == pytest.approx((0, 270, elevation_deg), abs=0.1)


def test_a_real_receivers_directions_and_the_mask(data, material_of):
    content = (data / "raw/f9t_static_navsat_5min.ubx").read_bytes()[:60_000]
    told = next(iter(ubx_messages(content, "NAV-SAT")))
    views = [
        [getattr(told, f"{name}_{at + 1:02d}") for name in ("gnssId", "svId", "azim", "elev")]
        for at in range(told.numSvs)
    ]
    angles = {ubx_satellite(gnss, number): (azimuth, elevation) for gnss, number, azimuth, elevation in views}
    paths = sky_paths(material_of(content))
    assert len(paths) > 20
    for name, path in paths.items():
        assert path[0][1:] == pytest.approx(angles[name], abs=1)
    kept = [sat.elevation_deg[sat.tracked] for sat in material_of(content, elevation_mask=30).satellites]
    assert np.nanmin(np.concatenate(kept)) >= 30


def test_an_undated_log_keeps_its_order_over_the_end_of_the_week(material_of):
    material = material_of(b"".join(msm(tow_ms, [Obs()]) for tow_ms in (604_798_000, 604_799_000, 0, 1000)))
    assert np.diff(material.times_ms).tolist() == [1000] * 3
    assert headline.facts(material)[:2] == ["Sat 23:59:58 to Sun 00:00:01 GPS time", "date unknown: give --date"]


@pytest.mark.slow
def test_a_station_day_fits_without_thinning(data):
    nav = data / "nav/ESBC00DNK_R_20201770000_01D_MN.rnx.gz"
    write_page(*streams_of(data / "calm/ESBC*", "--nav", nav), page := io.BytesIO(), Settings())
    assert len(page.getvalue()) < 10_000_000
    assert set(re.findall(rb'data-stride="(\d+)"', page.getvalue())) == {b"1"}


def test_a_logs_own_orbits_give_the_sky_and_the_elevations(data, material_of):
    log = gzip.decompress((data / "pairs/ublox_l1/rover.ubx.gz").read_bytes())[:200_000]
    told = material_of(log).whereabouts.directions
    material = material_of(log.replace(b"GSV,", b"XXX,").replace(b"\xb5\x62\x01\x35", bytes(4)))
    assert not material.whereabouts.directions
    payload.overview(material, sky_paths(material))
    placed = [one for one in material.satellites if one.number in told and not np.isnan(one.elevation_deg).all()]
    assert len(placed) > 12
    assert max(abs(np.nanmean(one.elevation_deg) - told[one.number][-1].elevation_deg) for one in placed) <= 2


@pytest.mark.parametrize("orbits", [True, False])
def test_with_orbits_it_lists_what_a_repair_would_change(tmp_path, orbits):
    rover = Rover(tmp_path / "nav", 40)
    (sat, _), phase = next(iter(rover.phases.items()))
    phase.cycles[20:] += 3
    phase.flags[20] = 1
    (tmp_path / "input").write_bytes(bytes(rover.sample()))
    page = io.BytesIO()
    write_page(*streams_of(tmp_path / "input", *["--nav", tmp_path / "nav"] * orbits), page, Settings())
    section = page.getvalue().decode().partition('id="changes"')[2].partition("</section>")[0]
    row = "<th>12:00:20</th><td>1C</td><td>+3 taken out, flag cleared</td>"
    assert (row in section, sat in section, bool(section)) == (orbits,) * 3
