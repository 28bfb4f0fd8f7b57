"""Code moved to the flash. The stubs run on Unicorn, with this module in place of the firmware's functions."""

import struct
import subprocess

import pytest
from support.needs import need_module

from slipwatch_host.compiler import mpy
from slipwatch_host.compiler.flash import STALE, Place, move_to_flash

PLACE = Place(0x10052000, 0x10001000, 0x302E3532)
RAM, TRAPS = 0x20000000, 0x1000
SOURCE = """
NAMES = ("a", b"b", (None, 2.5, 1 << 70))
MESSAGE = "the card is füll"
KEY = "geometry_free_limit"
def counting():
    yield 1
class Thing:
    def method(self, a, b, c, d, e=1):
        return lambda: a
@micropython.viper
def double(number: int) -> int:
    return 2 * number
"""


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    compiler = need_module("mpy_cross")
    compiler.fix_perms()
    source = tmp_path_factory.mktemp("flash") / "sample.py"
    source.write_text(SOURCE, "utf-8")
    subprocess.run([compiler.mpy_cross, "-march=armv6m", "-s", "sample", source], check=True)
    return source.with_suffix(".mpy").read_bytes()


def run_stub(stub, code, landmark=PLACE.landmark):
    """The calls that it makes: the entry of mp_fun_table, and what it is given. Then the strings that it has set."""
    unicorn = need_module("unicorn")
    arm, module, calls = unicorn.arm_const, mpy.Module(stub), []
    chip = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
    chip.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M0)
    context, table, names, objects, start, things = (RAM + 0x400 * number for number in range(1, 7))
    for address, size in ((0, 0x2000), (0x10000000, 1 << 20), (RAM, 0x4000)):
        chip.mem_map(address, size)

    def write(address, *words, cell="I"):
        chip.mem_write(address, struct.pack(f"<{len(words)}{cell}", *words))

    def read(address, count):
        return struct.unpack(f"<{count}I", chip.mem_read(address, 4 * count))

    def trap(_chip, address, *_):
        entry, (first, count, third) = (address - TRAPS) // 4, map(chip.reg_read, range(r0, r0 + 3))
        if entry == 7:
            calls.append((entry, module.names[first][1:-1].decode()))
        elif entry == 27:
            texts = [module.objects[(address - things) // 16] for address in read(third, count)]
            calls.append((entry, first, *map(mpy.text_in, texts)))
        else:
            calls.append((entry, first, *((count == context, third) if entry == 26 else ())))
        chip.reg_write(r0, 1000 + entry)
        if entry == 34:
            chip.emu_stop()

    r0 = arm.UC_ARM_REG_R0
    write(PLACE.landmark_address, landmark)
    write(RAM, 0, context)
    write(context, 0, 0, names, objects)
    write(table, *range(TRAPS + 1, TRAPS + 200, 4))
    write(TRAPS, *[0x4770] * 50)  # bx lr
    write(names, *range(len(module.names)), cell="H")
    write(objects, *(table if it == mpy.FUN_TABLE else things + 16 * index for index, it in enumerate(module.objects)))
    write(things, *[1, 99, 0, 0] * len(module.objects))
    chip.mem_write(PLACE.address, code)
    chip.mem_write(start, module.body.code)
    chip.hook_add(unicorn.UC_HOOK_CODE, trap, begin=TRAPS, end=TRAPS + 200)
    chip.reg_write_batch([(r0, RAM), (arm.UC_ARM_REG_SP, RAM + 0x4000), (arm.UC_ARM_REG_LR, 0x101)])
    chip.emu_start(start | 1, 0x100, count=100)
    for index in range(len(module.objects)):
        kind, known_hash, length, address = read(things + 16 * index, 4)
        calls += [(index, kind, known_hash, bytes(chip.mem_read(address, length + 1)))] if length else []
    return calls


def generators_in(function, address, code):
    """Checks the mp_raw_code_t at that address against the function, and so on for its children."""
    zero, kind, is_generator, data, children = struct.unpack_from("<HBBII", code, address - PLACE.address)
    assert (zero, kind, address % 4, data % 4) == (0, {mpy.BYTECODE: 2, mpy.VIPER: 4}[function.kind], 0, 0)
    assert code[data - PLACE.address :].startswith(function.code)
    addresses = struct.unpack_from(f"<{len(function.children)}I", code, children - PLACE.address)
    pairs = zip(function.children, addresses, strict=True)
    return [is_generator, *(flag for child, at in pairs for flag in generators_in(child, at, code))]


def test_a_file_is_put_together_as_it_was(compiled):
    assert bytes(mpy.Module(compiled)) == compiled


def test_a_stub_runs_its_modules_body_from_the_flash(compiled):
    stubs, code = move_to_flash({"a.mpy": compiled, "b.mpy": compiled}, PLACE)
    (entry, body, *arguments), call, (index, *message) = run_stub(stubs["b.mpy"], code)
    assert (entry, arguments, call) == (26, [True, 0], (27, 1026))
    original, stub = mpy.Module(compiled), mpy.Module(stubs["b.mpy"])
    assert generators_in(original.body, body, code) == [0, 1, 0, 0, 0, 0]
    assert message == [1, 0, "the card is füll\0".encode()]
    assert mpy.text_in(original.objects.pop(index)) == "the card is füll" != mpy.text_in(stub.objects.pop(index))
    assert (stub.names[:-2], stub.objects[:-2]) == (original.names, original.objects)


def test_a_stub_never_runs_with_other_code_or_firmware(compiled):
    stubs, code = move_to_flash({"a.mpy": compiled}, PLACE)
    renamed = move_to_flash({"a.mpy": compiled.replace(b"Thing", b"Other")}, PLACE).code
    for flash, landmark in ((renamed, PLACE.landmark), (b"\xff" * 99, PLACE.landmark), (code, PLACE.landmark + 1)):
        assert run_stub(stubs["a.mpy"], flash, landmark) == [(7, "ImportError"), (27, 1007, STALE), (34, 1027)]
