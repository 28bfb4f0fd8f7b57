"""A whole deployment, with all that befalls it at once."""

import gc
import json
import random
import sys
import types

import pytest
from support.command_line import run_cli
from support.logger_files import read_logs
from support.logger_in_camp import DAY, HOUR, INTERVAL_MS, MINUTE, World, epoch_at

from slipwatch_device.platforms import Platform

WINDOW_MS = 10 * MINUTE
SETTINGS = {
    "station": "Eiger-3",
    "log_windows": "06:00-06:10 18:00-18:10",
    "battery": "sensor",
    "battery_low": 11.5,
    "battery_margin": 0.5,
    "when_full": "delete-uploaded",
    "upload_raw": "good",
    "upload_windows": "18:15-18:45",
    "upload_status_minutes": 1440,
}


def weight(logger):
    """The bytes of all that the logger holds, without its world."""
    seen, total, waiting = set(), 0, [logger]
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not isinstance(item, (Platform, World, type, types.ModuleType, types.FunctionType)):
            seen.add(id(item))
            total += sys.getsizeof(item)
            waiting += gc.get_referents(item)
    return total


@pytest.fixture(autouse=True)
def cheap_collections():
    """The logger collects at each start of a detector, which would walk through all that pytest has loaded."""
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.mark.parametrize(
    ("days", "offline", "flat", "cuts", "card_blocks", "drift_ppm"),
    [
        (9, (1, 3), (5, 6), 2, 85, -200),
        pytest.param(90, (20, 27), (50, 54), 20, 170, 200, marks=pytest.mark.slow),
    ],
)
def test_a_season(tmp_path, days, offline, flat, cuts, card_blocks, drift_ppm):
    world = World(tmp_path, 5 * HOUR, drift_ppm, card_blocks, upload=True, **SETTINGS)
    world.online = lambda time_ms: not offline[0] <= time_ms / DAY < offline[1]
    # Down to 11.5 V as the flat days begin, and back above it, though not by the margin, for their second half.
    world.volts = lambda time_ms: (
        12.7 - 1.2 * time_ms / DAY / flat[0]
        if time_ms < flat[0] * DAY
        else (11.3 if 2 * time_ms < sum(flat) * DAY else 11.8 if time_ms < flat[1] * DAY else 12.6)
    )
    dice = random.Random(days)
    starts = [day * DAY + hour * HOUR for day in range(days) for hour in (6, 18)]
    # Half of the cuts fall into a window. The last third of the season has none, so that a leak would show.
    unlucky = dice.sample([start for start in starts[2:] if start < flat[0] * DAY - DAY], cuts // 2)
    unlucky += dice.sample(
        [s for s in starts[2 : 4 * days // 3] if s not in unlucky and s // DAY not in range(flat[0] - 1, flat[1] + 1)],
        cuts - cuts // 2,
    )
    dark, closed, weights = [], {}, []
    for start in starts:
        if start in unlucky:
            inside = unlucky.index(start) < cuts // 2
            world.run_until(start + (dice.randrange(MINUTE, WINDOW_MS) if inside else -dice.randrange(5 * HOUR)))
            dark.append((world.now_ms, world.now_ms + dice.randrange(2 * HOUR)))
            world.cut_power(dark[-1][1] - world.now_ms)
        world.run_until(start + WINDOW_MS + 2 * MINUTE)
        closed |= {log.name: log for log in read_logs(world.camp.path)}
        world.run_until(start + HOUR)
        weights.append(weight(world.camp.logger))

    stored = b"".join(log.raw for _, log in sorted(closed.items()))
    for start in starts:
        for time_ms in range(start, start + WINDOW_MS, INTERVAL_MS):
            if flat[0] * DAY <= time_ms < flat[1] * DAY:
                assert epoch_at(time_ms) not in stored
            elif not any(off_ms - INTERVAL_MS < time_ms < on_ms + 80_000 for off_ms, on_ms in dark):
                assert epoch_at(time_ms) in stored, divmod(time_ms, DAY)
    assert world.napped_ms > 0.97 * (world.now_ms - 5 * HOUR - sum(on - off for off, on in dark))

    on_card = {log.name for log in read_logs(world.camp.path)}
    assert len(closed) - len(on_card) >= days // 2
    for name, log in closed.items():
        assert name.endswith("_Eiger-3.ubx")
        assert json.loads((world.server / name).with_suffix(".summary.json").read_text()) == log.summary
        assert (log.summary["lost_bytes"], log.summary["lost_before_bytes"]) == (0, 0)
        assert name in on_card or (world.server / name).read_bytes() == log.raw
    assert any(not (world.server / name).exists() and name < max(closed.keys() - on_card) for name in on_card)
    assert all(18.2 < time_ms % DAY / HOUR < 18.8 for time_ms in world.connections_ms)

    calm = weights[-days // 2 :]
    assert max(calm) - min(calm) < 1500

    page = tmp_path / "season.html"
    text = run_cli("overview", world.server, "-o", page).out
    missing = flat[1] - flat[0]
    assert f"; {missing} day{'s' * (missing > 1)} missing\n" in text
    assert f"12.60 V; {round(2 - (days - 0.24) / 6)} °C" in text
    assert f"{cuts} restarts (last: power)" in text
    assert "Battery, V" in page.read_text("utf-8")
    rows = run_cli("overview", world.server, "--format", "jsonl").records
    assert {row["station"] for row in rows} == {"Eiger-3"}
    whole = [row for row in rows if row["span_s"] and row["span_s"] > 660]
    assert len(whole) >= len(starts) - 2 * missing - cuts
    assert {(row["verdict"], row["completeness"]) for row in whole} == {("good", 100)}
    assert 11.5 < min(row["volts"] for row in rows) < 11.6
