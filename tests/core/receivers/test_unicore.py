import pytest
from support import frame_encoders
from support.decoded_rows import Decoded
from support.frame_encoders import TOW_MS, UNICORE_SIGNALS, Obs, obsvm, rangecmp

ROWS = [Obs(), Obs(signal="2W"), Obs(signal="2S"), Obs("R07", "2C", channel=-4), Obs("C23", "6I"), Obs("J02", "2L")]


@pytest.mark.parametrize("piece", [None, 1])
def test_obsvm_gives_what_was_sent(piece):
    decoded = Decoded(obsvm(TOW_MS, ROWS), piece=piece)
    assert (decoded.times, decoded.damage, decoded.channel("R07")) == (["2024-02-07T10:00:00.000"], (0, 0), -4)
    for row in ROWS:
        sent = (row.phase, row.code, row.doppler, row.cn0, 1)
        assert decoded.rows[TOW_MS, row.sat, row.signal][:5] == pytest.approx(sent, abs=1e-3)


def test_obsvm_tells_a_loss_of_lock_and_waits_for_a_time():
    frames = [obsvm(TOW_MS + 1000 * at, [Obs(lock_ms=ms)]) for at, ms in enumerate((5000, 6000, 300))]
    decoded = Decoded(obsvm(1000, ROWS, time_status=201), *frames)
    assert (len(decoded.tows), decoded.losses()) == (3, [TOW_MS + 2000])


def test_the_tracking_state_tells_whose_signal_numbers_rangecmp_has(monkeypatch):
    rows = [Obs("R07", "2C"), Obs("C23", "6I")]
    from_novatel = rangecmp(TOW_MS + 1000, rows, flags=4)
    monkeypatch.setattr(frame_encoders, "NOVATEL_SIGNALS", UNICORE_SIGNALS)
    decoded = Decoded(rangecmp(TOW_MS, rows, flags=3), from_novatel)
    assert (decoded.signals(), len(decoded.rows)) == (["C23 6I", "R07 2C"], 4)
