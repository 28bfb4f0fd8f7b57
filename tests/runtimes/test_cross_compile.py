import functools

import pytest
from support.needs import need_module

from slipwatch_host.compiler import mpy
from slipwatch_host.compiler.tree import compile_packages

# The upper bits of a .mpy file's third byte, as in MicroPython's py/persistentcode.h.
NATIVE_CODE = {"armv6m": 4, "armv7emsp": 7, "xtensawin": 10, "rv32imc": 11}
# What a Pico loads for UBX, in bytes of .mpy files as last measured. docs/performance.md has the heap that they take.
PICO_BYTES = {"slipwatch/__init__": 21_200, "slipwatch/detect/joint": 25_100, "slipwatch_device/logger": 20_200}
MARGIN = 1.05
built = functools.cache(compile_packages)


def builds():
    for architecture in NATIVE_CODE:
        for linked in (True, False):
            is_shared = linked and architecture in ("armv6m", "xtensawin")  # other ordinary tests need it too
            yield pytest.param(architecture, linked, marks=() if is_shared else pytest.mark.slow)


@pytest.mark.parametrize(("architecture", "linked"), list(builds()))
def test_every_module_builds_and_the_hot_loops_are_machine_code(architecture, linked):
    need_module("mpy_cross")
    native = {path: content[2] >> 2 & 15 for path, content in built(architecture, linked).items()}
    assert native["slipwatch/receivers/ubx.mpy"] == NATIVE_CODE[architecture]
    assert set(native.values()) == {0, NATIVE_CODE[architecture]}


def test_a_picos_code_stays_within_its_budget():
    need_module("llvmlite")
    tree = built("armv6m", True)
    for name, budget in PICO_BYTES.items():
        assert name.startswith("slipwatch_device") or b"slipwatch_device" not in tree[name + ".mpy"], name
        assert budget / 2 < len(tree[name + ".mpy"]) <= MARGIN * budget, name


@pytest.mark.slow
def test_a_pico_2_gets_the_picos_machine_code():
    need_module("llvmlite")
    for name in ("slipwatch/__init__.mpy", "slipwatch/detect/joint.mpy"):
        pico, pico_2 = (mpy.Module(built(it, True)[name]).body.children[0] for it in ("armv6m", "armv7emsp"))
        assert pico == pico_2
