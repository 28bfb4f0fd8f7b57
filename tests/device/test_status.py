import re

import pynmeagps
from support.logger_files import epochs
from support.logger_in_process import Desk
from support.paths import ROOT


def watch(desk, pieces=(b"", b"")):
    """The light over its next cycle of two seconds."""
    seen = ""
    for piece in pieces:
        desk._enqueue(piece)
        for _ in range(8):
            desk.wait(125)
            seen += "#" if desk.lit else "."
    return seen


def test_the_light_follows_the_file(tmp_path):
    desk = Desk(tmp_path, rotate_minutes=60)
    pieces = epochs(200)[30:]
    assert watch(desk) == "########........"
    desk.play(pieces[:50])
    assert watch(desk, pieces[50:52]) == "#..............."
    desk.play(pieces[56:58])
    assert watch(desk, pieces[58:60]) == "#..#............"
    desk.play(pieces[90:92])
    assert watch(desk, pieces[92:94]) == "#..#..#........."
    desk.wait(10_000)
    assert watch(desk) == "########........"
    desk.free_blocks = 0
    desk.play(pieces[94:134])
    assert watch(desk, pieces[134:136]) == "#.#.#.#.#.#.#.#."


def test_a_rotation_does_not_make_the_verdict_flicker(tmp_path):
    desk = Desk(tmp_path, status_seconds=1)
    desk.play(epochs(100))
    assert {sentence.split(",")[3] for sentence in desk.sentences} == {"good"}


def test_pynmeagps_parses_the_sentence_as_the_docs_say(tmp_path):
    desk = Desk(tmp_path)
    desk.play(epochs(21))
    text = (ROOT / "docs" / "logger.md").read_text(encoding="utf-8")
    names = re.findall(r"^\| \d+ \| `(\w+)`", text, re.MULTILINE)
    assert len(desk.sentences) == 2
    message = pynmeagps.NMEAReader.parse(desk.sentences[1] + "\r\n", validate=pynmeagps.VALCKSUM)
    assert (message.talker, message.msgID) == ("P", "SLW")
    assert dict(zip(names, message.payload, strict=True)) == {
        "format": "1",
        "state": "logging",
        "verdict": "good",
        "file": "1",
        "bytes": str(len(b"".join(epochs(21)))),
        "epochs": "20",
        "slips": "0",
        "lost": "0",
        "unchecked": "0",
        "room": "3",
        "upload": "off",
        "waiting": "",
        "heap": "",
    }
