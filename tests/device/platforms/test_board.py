"""The board's own code on MicroPython's Unix port, against cards that fail and power that goes."""

import random
import re
from datetime import datetime

import pytest
from support.logger_files import assert_equal_to_replay, epochs, joined
from support.logger_on_micropython import BoardBench, each_second

from slipwatch_host.simulator import Scenario, Simulation


@pytest.mark.parametrize("card", ["littlefs", "fat"])
def test_a_board_logs_the_events_of_a_replay(tmp_path, card):
    pieces = epochs(200, slips=8)
    bench = BoardBench(tmp_path, card)
    bench.run(each_second(pieces))
    logs = bench.logs()
    assert (len(logs), joined(logs)) == (4, b"".join(pieces))
    assert assert_equal_to_replay(logs) >= 8


def test_a_card_that_stalls_for_two_seconds_costs_nothing(tmp_path):
    pieces = epochs(30, interval_s=0.2, systems="GRE")
    assert len(b"".join(pieces)) / 30 > 7000
    bench = BoardBench(tmp_path, "fat")
    console = bench.run([(200 * n, piece) for n, piece in enumerate(pieces)], stalls=[[10_000, 12_000]])
    [log] = bench.logs()
    assert (log.raw, log.summary["lost_bytes"]) == (b"".join(pieces), 0)
    assert "the card stalled for 2" in console


def test_bytes_lost_in_a_longer_stall_are_counted_and_the_file_goes_on(tmp_path):
    pieces = epochs(30, interval_s=0.2, systems="GRE")
    bench = BoardBench(tmp_path, "fat")
    console = bench.run([(200 * n, piece) for n, piece in enumerate(pieces)], stalls=[[10_000, 16_000]])
    [log] = bench.logs()
    assert log.raw.startswith(b"".join(pieces[:60]))
    assert log.raw.endswith(b"".join(pieces[85:]))
    assert log.summary["lost_bytes"] == pytest.approx(len(b"".join(pieces)) - len(log.raw), rel=0.2)
    assert log.summary["verdict"] != "good"
    assert "bytes were lost" in console


@pytest.mark.parametrize("card", ["littlefs", "fat"])
def test_a_full_card(tmp_path, card):
    pieces = epochs(400)
    bench = BoardBench(tmp_path, card, card_bytes=256 << 10)
    console = bench.run(each_second(pieces))
    logs = bench.logs()
    assert "the card is full" in console
    assert "$PSLW,1,full," in console
    assert len(joined(logs)) > 80_000
    assert b"".join(pieces).startswith(joined(logs))


@pytest.mark.parametrize("card", ["littlefs", "fat"])
@pytest.mark.parametrize(("out_s", "in_s"), [(0, 40), (45, 55), (45, 110)])
def test_a_card_that_is_missing_for_a_while(tmp_path, card, out_s, in_s):
    pieces = epochs(200)
    bench = BoardBench(tmp_path, card)
    console = bench.run(each_second(pieces), card_out=[[1000 * out_s, 1000 * in_s]])
    stored = joined(bench.logs())
    assert stored.startswith(b"".join(pieces[: max(out_s - 3, 0)]))
    assert stored.endswith(b"".join(pieces[in_s + 5 :]))
    assert re.search(r"cannot write to /sd/logs.*\$PSLW,1,card,.*usable again", console, re.DOTALL)


def test_a_damaged_folder_is_left_for_the_next(tmp_path):
    bench = BoardBench(tmp_path)
    bench.files().mkdir()
    (bench.files() / "000000").write_text("not a folder")
    bench.run(each_second(epochs(20)))
    [log] = bench.logs()
    assert (log.name[:6], log.raw) == ("000050", b"".join(epochs(20)))


def test_wrong_settings_are_named_on_the_console(tmp_path):
    bench = BoardBench(tmp_path, uart_rx=40)
    bench.execute("import time, sys\ntime.sleep = lambda seconds: sys.exit()\nimport main")
    assert "slipwatch.conf: uart, uart_tx, uart_rx or uart_buffer does not suit this board" in bench.console()


def test_logging_goes_on_when_the_detector_finds_no_room(tmp_path):
    bench = BoardBench(tmp_path, heap_bytes=300_000, max_signals=4000)
    assert "out of memory" in bench.run(each_second(epochs(20)))
    [log] = bench.logs()
    assert (log.raw, log.summary["unchecked"]) == (b"".join(epochs(20)), [[0, len(log.raw)]])


def cut_the_power(folder, card, cuts, seed):
    """Boots once for each cut, and once more. Returns the seconds that each cut took from the log."""
    chance = random.Random(seed)
    pieces = epochs(60 * cuts, datetime(2025, 6, 4, 9, 59, 50), bands=1)  # a file rotates 10 s after each boot
    bench = BoardBench(folder, card, 1200 << 20 if card == "fat" else 4 << 20)  # FAT then has a card's 32 kB clusters
    sent, closed = [], []
    for boot in range(cuts):
        part = pieces[60 * boot : 60 * (boot + 1)]
        # A quarter of the cuts come early, while the last one is being mended.
        writes = {"littlefs": 500, "fat": 130}[card] // chance.choice([1, 1, 1, 5])
        cut = {"cut_at": chance.randint(1, writes), "cut_fraction": chance.random()}
        console = bench.run(each_second(part), expected_status=4, least_sleep_ms=500, **cut)
        sent.append(part[: (int(re.search(r"cut at (\d+)", console)[1]) + 500) // 1000])
        closed += re.findall(r"closed (\S+):", console)
    bench.run([])
    logs = bench.logs()
    assert set(closed) <= {log.name for log in logs if log.summary["ended"] == "rotation"}
    assert len({log.name[:6] for log in logs}) == len(logs)
    lost_s = []
    for part in sent:
        stored = b""
        while logs and b"".join(part).startswith(stored + logs[0].raw):
            stored += logs.pop(0).raw
        lost_s.append(sum(piece not in stored for piece in part))
    assert logs == []
    return lost_s


@pytest.mark.parametrize(
    ("card", "cuts"),
    [
        ("littlefs", 4),
        ("fat", 4),
        pytest.param("littlefs", 200, marks=pytest.mark.slow),
        pytest.param("fat", 100, marks=pytest.mark.slow),
    ],
)
def test_power_cuts(tmp_path, card, cuts):
    lost_s = []
    for seed in range(0, cuts, 20):
        lost_s += cut_the_power(tmp_path / str(seed), card, min(cuts, 20), seed)
    print(f"{card}: {len(lost_s)} cuts, at most {max(lost_s)} s lost")
    assert max(lost_s) <= 5


@pytest.mark.slow
def test_seven_days_across_a_week_rollover_and_a_wrap_of_the_ticks(tmp_path):
    scenario = Scenario(duration_s=7 * 86_400, interval_s=60, systems="G", slips=300, start=datetime(2025, 6, 4))
    pieces = list(Simulation(scenario).chunks())
    bench = BoardBench(tmp_path, "fat", 64 << 20, heap_bytes=300_000, rotate_minutes=60, status_seconds=1800)
    bursts = [(60_000 * index, piece) for index, piece in enumerate(pieces)]
    console = bench.run(bursts, least_sleep_ms=7500, first_tick=(1 << 30) - 3 * 86_400_000)
    logs = bench.logs()
    assert joined(logs) == b"".join(pieces)
    assert [log.name[7:18] for log in logs] == [
        f"202506{day:02}T{hour:02}" for day in range(4, 11) for hour in range(24)
    ]
    assert {(log.summary["run"], log.summary["scan"]["epochs"]) for log in logs} == {(1, 60)}
    assert sum(len(log.events) for log in logs) >= 300
    # The first files bring about what exists once, like the last verdict. An open file holds its events' counts,
    # so each day is judged by its best moment.
    free_bytes = [int(figure) for figure in re.findall(r",(\d+)\*", console)][6:]
    days = [max(free_bytes[start : start + 48]) for start in range(0, len(free_bytes), 48)]
    print("free heap on each day:", days)
    assert len(days) == 7
    assert min(days[1:]) >= days[0]
