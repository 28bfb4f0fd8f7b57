"""The survey and the logger's tuning give the same answers on real ulab as on numpy."""

import json

import numpy as np
import pytest
from runtimes import CORE_AND_DEVICE, ULAB_PACKAGE, run_installed, run_ulab
from support.logger_files import epochs
from support.needs import absent, need_program

SURVEY = """
import json
from slipwatch import survey
wide, steps, low = [survey.np.array(values) for values in json.load(open("series.json"))]
groups = [(survey.Noise(), low), (survey.Noise(), 1 - low)]
survey.add_wide_lane(wide, groups)
survey.add_geometry_free(steps, groups)
noises = [noise for noise, _ in groups]
figures = [[noise.wide_lane_rms()] + [noise.rms(fit) for fit in range(len(survey.FITS))] for noise in noises]
print(json.dumps([figures, survey.recommend([noises]), survey.hidden_slips(9 / 7, 3.1, 0.15)]))
"""
TUNING = """
import json
from slipwatch_device.checking.checker import Checker
from slipwatch_device.checking.tuning import Tuner

class Recorder:
    checker = Checker({"method": "blewitt"}, 3_600_000)
    say = report = staticmethod(print)
    def restart(self, ended):
        self.checker.start()

recorder = Recorder()
recorder.checker.start()
tuner = Tuner(recorder, 1)
with open("log.ubx", "rb") as log:
    while tuner.step(0) or (piece := log.read(500)) and recorder.checker.feed(piece, 0):
        pass
"""


@pytest.fixture(autouse=True)
def _need_ulab():
    need_program("node")
    if not ULAB_PACKAGE.is_dir():
        absent("MicroPython with ulab is not installed: run `make node-packages`")


def test_the_survey_agrees_with_numpy(tmp_path):
    random = np.random.default_rng(1)
    levels = 3 * np.sin(np.arange(300) / 40) + random.normal(0, 0.02, 300)
    series = [random.normal(5, 0.3, 300), np.diff(levels), 1.0 * (np.arange(300) < 120)]
    (tmp_path / "series.json").write_text(json.dumps([values.tolist() for values in series]))
    host, board = (json.loads(run(SURVEY, tmp_path)) for run in (run_installed, run_ulab))
    assert np.array(board[0]) == pytest.approx(np.array(host[0]), rel=1e-4)
    assert board[1:] == [pytest.approx(host[1]), host[2]]
    assert board[0][0][0] == pytest.approx(0.3, rel=0.2)


def test_the_logger_tunes_itself_as_with_numpy(tmp_path):
    (tmp_path / "log.ubx").write_bytes(b"".join(epochs()[:70]))
    said = run_installed(TUNING, tmp_path)
    assert said.startswith("tuned: order 1, window ")
    assert run_ulab(TUNING, tmp_path, CORE_AND_DEVICE) == said
