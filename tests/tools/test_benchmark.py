import gzip
import subprocess
import sys

import pytest
from benchmark import cost_of, time_repair
from runtimes import RuntimeFault
from support.needs import need_program
from support.paths import ROOT

from slipwatch_host.simulator import Scenario, Simulation


@pytest.mark.parametrize(
    ("file", "pack", "row"), [("a.ubx", bytes, "a.ubx"), ("a.ubx.gz", gzip.compress, "walk_a.ubx")]
)
def test_it_prints_a_row_for_each_input(tmp_path, file, pack, row):
    need_program("convbin")
    log = tmp_path / "walk" / file
    log.parent.mkdir()
    log.write_bytes(pack(bytes(Simulation(Scenario(duration_s=10, slips=0)))))
    command = [sys.executable, ROOT / "tools" / "benchmark.py", log, "--runs", "1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stderr == ""
    name, _, epochs, _, _, ratio, *_ = done.stdout.splitlines()[-1].split()
    assert (name, epochs) == (row, "10")
    assert done.returncode == (float(ratio) > 1) or ratio == "1.00"


def test_the_timed_repair_has_its_hundred_signals_and_sizes_their_slips(tmp_path):
    _, (_, signals, slips, *_) = time_repair(1 / 60, tmp_path)
    sized = int((tmp_path / "printed").read_text().splitlines()[1].split()[0])
    assert int(signals) >= 100
    assert 0.7 * int(slips) < sized <= int(slips)  # those in the first and last epochs have no anchor


def test_peak_memory_is_the_measured_programs_own(tmp_path):
    idle, busy = (cost_of([sys.executable, "-S", "-c", f"b'x' * {size}"], tmp_path / "out") for size in (1, 10**8))
    assert idle.peak_mb < 20
    assert busy.peak_mb - idle.peak_mb == pytest.approx(100, abs=5)


def test_a_program_that_fails_is_not_timed(tmp_path):
    with pytest.raises(RuntimeFault, match="gave up"):
        cost_of([sys.executable, "-c", "exit('gave up')"], tmp_path / "out")
