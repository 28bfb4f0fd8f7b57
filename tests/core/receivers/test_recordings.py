"""Real logs, against the counts in sources.json and against independent decoders."""

import json
from collections import Counter

import pytest
from support.decoded_rows import Decoded
from support.reference_decoders import (
    LIGHT,
    by_convbin,
    by_pyrtcm,
    by_pysbf2,
    by_pyubx2,
    rtcm_messages,
    sbf_messages,
    sbf_satellite,
    ubx_messages,
    ubx_satellite,
)

from slipwatch.gpstime import iso_time
from slipwatch.measurements import UNRESOLVED

UBX = [
    "f9p_static_30min.ubx",
    "f9p_static_gsv_sfrbx_36s.ubx",
    "f9t_static_navsat_5min.ubx",
    "ublox_l1_coldstart_9min.ubx",
    "x20p_walk_4hz.ubx",
]
MSM = [
    "f9p_msm7_nmea_3min.rtcm3",
    "fw206_msm5_split_12min.rtcm3",
    "netr9_msm4_1020_22min.rtcm3",
    "polarx5_msm7_weekroll_19min.rtcm3",
    "roma_msm5_45min.rtcm3",
    "rover_msm7_5hz_2min.rtcm3",
]
NOVATEL = ["novatel_range_gps_glo_9min.gps", "oem729_rangecmp_multignss_30s.gps", "oemv_rangecmp_46s.gps"]
LEGACY, EVERY_RTCM, SBF = (
    "legacy_1004_1012_3min.rtcm3",
    "polarx5_msm6_msm7_legacy_1epoch.rtcm3",
    "mosaich_measepoch_12s.sbf",
)
MEAS3 = "mosaich_meas3_2epochs.sbf"
LOGS = [*UBX, *MSM, *NOVATEL, LEGACY, EVERY_RTCM, SBF]

# sources.json has convbin's counts for these, and convbin loses intact epochs: so many at the start and at the end.
LOST_BY_CONVBIN = {"netr9_msm4_1020_22min.rtcm3": (3, 0), "roma_msm5_45min.rtcm3": (2, 1)}
sizes = pytest.mark.parametrize("size", [100_000, pytest.param(400_000, marks=pytest.mark.slow)])


def source_of(data, name):
    return next(source for source in json.loads((data / "sources.json").read_text()) if source["file"] == f"raw/{name}")


def read(data, name, size=None):
    return (data / "raw" / name).read_bytes()[:size]


def assert_same_values(decoded, expected, cn0=True):
    """Returns the keys that only slipwatch has."""
    assert expected
    for key, theirs in expected.items():
        if theirs.phase is None and theirs.code is None:
            assert key not in decoded.rows
            continue
        ours = decoded.rows[key]
        assert (ours.phase is None, ours.code is None) == (theirs.phase is None, theirs.code is None), key
        assert ours.phase is None or abs((ours.phase - theirs.phase + 1) % 2**30 - 1) <= 0.001, key
        assert ours.code is None or abs(ours.code - theirs.code) <= 0.001, key
        assert theirs.doppler is None or abs(ours.doppler - theirs.doppler) <= 0.003, key
        assert not cn0 or abs(ours.cn0 - (theirs.cn0 or 0)) <= 0.501, key
        assert ours.phase is None or (ours.state == UNRESOLVED) == theirs.unresolved, key
    return decoded.rows.keys() - expected.keys()


def assert_same_losses(decoded, expected, lock_ms):
    """A counter that fell is a loss. Any other loss has a lock that is younger than the signal's last phase."""
    before = {}
    for key, theirs in expected.items():
        if theirs.phase is not None:
            ours = decoded.rows[key]
            if key[1:] in before and not ours.new_arc:
                tow_ms, lock = before[key[1:]]
                elapsed_ms = (key[0] - tow_ms) % 604_800_000
                assert ours.lost if theirs.lock < lock else not ours.lost or lock_ms(theirs.lock) < elapsed_ms, key
                assert ours.lost or lock_ms(theirs.lock + 1) > elapsed_ms - 10, key
            before[key[1:]] = key[0], theirs.lock


def test_every_log_is_listed(data):
    assert sorted([*LOGS, MEAS3]) == sorted(path.name for path in (data / "raw").iterdir())


@pytest.mark.parametrize("name", LOGS)
def test_epoch_count_and_start(data, name):
    source = source_of(data, name)
    decoded = Decoded(read(data, name), keep_rows=False)
    early, late = LOST_BY_CONVBIN.get(name, (0, 0))
    assert len(set(decoded.tows)) == decoded.summary.epochs == early + source["epochs"] + late
    assert (decoded.summary.time_reversals, decoded.summary.surplus) == (0, 0)
    assert decoded.summary.skipped_bytes < 3000
    if name in ("fw206_msm5_split_12min.rtcm3", "roma_msm5_45min.rtcm3"):  # they carry no date
        assert set(decoded.times) == {None}
    else:
        start = iso_time(decoded.summary.first_week, decoded.tows[early])
        assert start.removesuffix(".000") == source["start_time"].removesuffix(" GPST").removesuffix("000")
        dated = [time for time in decoded.times if time]
        assert dated == sorted(dated)


@pytest.mark.parametrize("name", LOST_BY_CONVBIN)
def test_pyrtcm_has_the_epochs_that_convbin_loses(data, name):
    content = read(data, name)
    tows = Decoded(content[:5000], content[-3000:]).tows
    early, late = LOST_BY_CONVBIN[name]
    seen = {key[0] for part in (content[:5000], content[-3000:]) for key in by_pyrtcm(part, {})}
    assert {*tows[:early], *tows[len(tows) - late :]} <= seen


def test_meas3_is_named(data):
    decoded = Decoded(read(data, MEAS3))
    assert (decoded.damage, decoded.notices) == ((0, 0), "SBF Meas3 blocks are not decoded: enable MeasEpoch")


@sizes
@pytest.mark.parametrize("name", UBX)
def test_ubx_agrees_with_pyubx2(data, name, size):
    content = read(data, name, size)
    decoded, expected = Decoded(content), by_pyubx2(content)
    assert assert_same_values(decoded, expected) == set()
    assert_same_losses(decoded, expected, lambda counter: counter if counter < 64_500 else 10**9)


@sizes
@pytest.mark.parametrize("name", MSM)
def test_msm_agrees_with_pyrtcm(data, name, size):
    content = read(data, name, size)
    decoded, expected = Decoded(content), by_pyrtcm(content, {})
    if name == "f9p_msm7_nmea_3min.rtcm3":  # its Doppler has the wrong sign, which shows at the second epoch
        later = {key: row for key, row in expected.items() if key[0] != decoded.tows[0] and row.doppler}
        expected |= {key: row._replace(doppler=-row.doppler) for key, row in later.items()}
    unknown_to_pyrtcm = assert_same_values(decoded, expected)
    assert all(key[1] == "R26" or key[1][0] + key[2] in ("R3I", "C8X", "C7Z") for key in unknown_to_pyrtcm)

    def lock_ms(indicator):
        if "msm7" not in name:
            return 10**9 if indicator > 15 else indicator and 2 ** (indicator + 4)
        return indicator if indicator < 64 else (32 + indicator % 32) * 2 ** (indicator // 32 - 1)

    assert_same_losses(decoded, expected, lock_ms)


@pytest.mark.parametrize("kind", [6, 7])
def test_each_msm_of_a_receiver_that_sends_all_agrees_with_pyrtcm(data, kind):
    wanted = [message for message in rtcm_messages(read(data, EVERY_RTCM)) if 1070 < int(message.identity) < 1140]
    content = b"".join(message.serialize() for message in wanted if int(message.identity) % 10 == kind)
    assert assert_same_values(Decoded(content), by_pyrtcm(content, {})) == set()


def test_sbf_agrees_with_pysbf2(data):
    content = read(data, SBF)
    decoded, expected = Decoded(content), by_pysbf2(content)
    assert assert_same_values(decoded, expected) == set()
    assert_same_losses(decoded, expected, lambda seconds: 1000 * seconds)


def assert_agrees_with_convbin(data, name, log, folder):
    decoded, expected = Decoded(log.read_bytes()), by_convbin(log, source_of(data, name)["convbin"], folder)
    # convbin drops GLONASS while its half cycle is unresolved.
    assert all(
        key[1][0] == "R" and decoded.rows[key].state in (0, UNRESOLVED) for key in assert_same_values(decoded, expected)
    )
    states, differences = {}, Counter()
    for key, ours in decoded.rows.items():
        if ours.phase is not None:
            # For the same reason, it reports their loss of lock only once the half cycle is resolved.
            delayed = key[1][0] == "R" and states.get(key[1:]) == UNRESOLVED
            if key in expected and not ours.new_arc and not delayed:
                differences[ours.lost, bool(expected[key].lock)] += 1
            states[key[1:]] = ours.state
    assert differences[True, False] == differences[False, True] == 0
    return differences[True, True]


@pytest.mark.parametrize("name", [LEGACY, *NOVATEL])
def test_legacy_rtcm_and_novatel_agree_with_convbin(data, name, tmp_path):
    losses = assert_agrees_with_convbin(data, name, data / "raw" / name, tmp_path)
    assert losses > 0 or name != LEGACY


@pytest.mark.parametrize("identities", [("1002", "1010"), ("1004", "1012")])
def test_each_legacy_message_agrees_with_msm6_of_the_same_receiver(data, identities):
    messages = rtcm_messages(read(data, EVERY_RTCM))
    channels = {
        f"R{getattr(m, f'DF038_{i:02d}'):02d}": getattr(m, f"DF040_{i:02d}") - 7
        for m in messages
        if m.identity == "1012"
        for i in range(1, m.DF035 + 1)
    }
    expected = by_pyrtcm(b"".join(m.serialize() for m in messages if m.identity in ("1076", "1086")), channels)
    rows = Decoded(*(m.serialize() for m in messages if m.identity in identities)).rows
    shared = rows.keys() & expected.keys()  # its 1002 is of the next epoch
    assert len(shared) >= 8
    for key in shared:
        assert abs(rows[key].code - expected[key].code) < 0.021
        assert abs((rows[key].phase - expected[key].phase + 1) % 1500 - 1) < 0.002


def test_elevations_agree_with_the_other_decoders(data):
    content = read(data, "f9t_static_navsat_5min.ubx", 30_000)
    message = ubx_messages(content, "NAV-SAT")[-1]
    blocks = [
        [getattr(message, f"{name}_{index:02d}") for name in ("gnssId", "svId", "elev")]
        for index in range(1, message.numSvs + 1)
    ]
    expected = {ubx_satellite(gnss, number): degrees for gnss, number, degrees in blocks if degrees > 0}
    assert len(expected) > 20
    assert expected.items() <= Decoded(content).elevations().items()

    content = read(data, MEAS3)
    (message,) = sbf_messages(content, "SatVisibility")
    blocks = [
        [getattr(message, f"{name}_{index:02d}") for name in ("SVID", "Elevation")] for index in range(1, message.N + 1)
    ]
    expected = {sbf_satellite(svid): max(degrees, 0) for svid, degrees in blocks if "-" not in sbf_satellite(svid)}
    assert Decoded(content).elevations() == pytest.approx(expected, abs=0.501)


def test_gsv_gives_every_tracked_satellite_an_elevation(data):
    decoded = Decoded(read(data, "f9p_static_gsv_sfrbx_36s.ubx", 20_000))
    elevations = decoded.elevations()
    assert {key[1] for key in decoded.rows} <= elevations.keys()
    assert [elevations[name] for name in ("G26", "R06", "E05", "C16", "J02", "S37")] == [66, 50, 65, 73, 85, 50]


@pytest.mark.parametrize("name", NOVATEL)
def test_novatel_glonass_channels_are_those_at_which_phase_keeps_pace_with_code(data, name):
    decoded = Decoded(read(data, name, 170_000))
    checked = 0
    for satellite in {key[1] for key in decoded.rows if key[1][0] == "R"}:
        rows = decoded.series(satellite, "1C")
        if all(row.phase and row.code and not row.lost for row in rows) and abs(rows[-1].code - rows[0].code) > 6000:
            hertz = LIGHT * (rows[-1].phase - rows[0].phase) / (rows[-1].code - rows[0].code)
            assert round((hertz - 1602e6) / 562_500) == decoded.channel(satellite), satellite
            checked += 1
    assert checked
