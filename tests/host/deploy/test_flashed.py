"""Which files `deploy` gives to a board that was flashed with an image. The board's questions run on CPython."""

import sys
from types import SimpleNamespace

import pytest
from support.made_up_firmware import START, firmware, flashed

from slipwatch_host.compiler import mpy
from slipwatch_host.compiler.flash import move_to_flash
from slipwatch_host.deploy.flashed import stubs_if_flashed
from slipwatch_host.image.firmware import Firmware
from slipwatch_host.image.joining import join

STOCK = Firmware(firmware())


def packages(name="a", code=b"\0\1\2"):
    module = mpy.Module(b"M\x06\x00\x1f\0\0\0")
    module.add_name(name)
    module.body = mpy.Function(mpy.BYTECODE, code)
    return {"slipwatch/__init__.mpy": bytes(module)}


@pytest.fixture
def deployed(monkeypatch):
    def run(flash, tree):
        def ask(code):
            answers = []
            exec(code, {"answer": answers.append})
            return answers

        memory = SimpleNamespace(bytearray_at=lambda address, size: flash[address - START : address - START + size])
        monkeypatch.setitem(sys.modules, "uctypes", memory)
        told = []
        return stubs_if_flashed(SimpleNamespace(hardware=STOCK.hardware, ask=ask), tree, told.append), " ".join(told)

    return run


def test_stubs_are_kept_only_for_the_same_code_on_the_same_firmware(deployed):
    flash = flashed(bytes(join(STOCK, packages(), {}).uf2))
    assert deployed(flash, packages())[0] == move_to_flash(packages(), STOCK.place()).stubs
    assert deployed(flashed(firmware()), packages()) == (packages(), "")
    damaged = bytearray(flash)
    damaged[STOCK.free.start - START + 29] ^= 1
    for board, tree in [
        (flash, packages(name="b")),
        (flash, packages(code=b"\0\1\3")),
        (flashed(firmware(version="v1.26.0"), flash), packages()),
        (damaged, packages()),
    ]:
        files, told = deployed(board, tree)
        assert (files, "will run from the heap" in told) == (tree, True)
