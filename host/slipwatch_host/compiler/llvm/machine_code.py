"""Has LLVM compile for a processor, and links the object file into code that runs at any address."""

import functools
import io
import struct
from dataclasses import dataclass
from importlib.resources import files

from elftools.elf.elffile import ELFFile
from elftools.elf.relocation import RelocationSection
from elftools.elf.sections import SymbolTableSection
from llvmlite import binding as llvm

_THUMB = "thumbv6m-none-eabi", "cortex-m0plus", ""
# Triple, processor and features. A Pico 2 takes the Pico's code, since its own instructions would save only 5 %.
_TARGETS = {"armv6m": _THUMB, "armv7emsp": _THUMB, "rv32imc": ("riscv32-unknown-elf", "generic-rv32", "+m,+c")}
_R_ARM_REL32 = "EM_ARM", 3
_R_RISCV_CALL_PLT, _R_RISCV_PCREL_HI20, _R_RISCV_PCREL_LO12_I = (("EM_RISCV", number) for number in (19, 23, 24))


@dataclass(frozen=True)
class MachineCode:
    code: bytes
    offsets: dict[str, int]  # of the functions, and of the words that are filled in later


@functools.cache
def _set_up() -> None:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    llvm.set_option("slipwatch", "--replexitval=never")  # else a loop may become a division, which needs a library


def compile_functions(definitions: list[str], architecture: str) -> MachineCode:
    _set_up()
    triple, processor, features = _TARGETS[architecture]
    machine = llvm.Target.from_triple(triple).create_target_machine(processor, features, reloc="pic", codemodel="small")
    runtime = files(__package__).joinpath("runtime.ll").read_text(encoding="utf-8")
    heading = f'target triple = "{triple}"\ntarget datalayout = "{machine.target_data}"'
    module = llvm.parse_assembly("\n".join([heading, runtime, *definitions]))
    module.verify()
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(module, passes)
    return _read(machine.emit_object(module))


def add_to_word(code: bytearray, at: int, amount: int) -> None:
    struct.pack_into("<I", code, at, (struct.unpack_from("<I", code, at)[0] + amount) % 2**32)


def _read(object_file: bytes) -> MachineCode:
    elf = ELFFile(io.BytesIO(object_file))
    code, starts = bytearray(), {}
    for index, section in enumerate(elf.iter_sections()):
        if section.name.startswith((".text", ".rodata", ".bss")):
            starts[index] = len(code)
            code += section.data() + bytes(-section.data_size % 4)
    table = elf.get_section_by_name(".symtab")
    relocations = elf.get_section_by_name(".rel.text") or elf.get_section_by_name(".rela.text")
    assert isinstance(table, SymbolTableSection)
    assert isinstance(relocations, RelocationSection)
    symbols = list(table.iter_symbols())
    distances: dict[int, int] = {}  # from each place that is relocated to its target
    for relocation in relocations.iter_relocations():
        symbol, at = symbols[relocation["r_info_sym"]], relocation["r_offset"]
        if symbol["st_shndx"] not in starts:
            raise NotImplementedError(f"the machine code needs {symbol.name!r} from a library")
        addend = relocation["r_addend"] if relocation.is_RELA() else 0
        distances[at] = starts[symbol["st_shndx"]] + symbol["st_value"] + addend - at
    for relocation in relocations.iter_relocations():
        _relocate(code, (elf["e_machine"], relocation["r_info_type"]), relocation["r_offset"], distances)
    # The lowest bit of a function's address says that it is Thumb code.
    offsets = {it.name: (starts[it["st_shndx"]] + it["st_value"]) & ~1 for it in symbols if it["st_shndx"] in starts}
    if offsets["start"]:
        raise NotImplementedError("LLVM has moved `start`")
    return MachineCode(bytes(code), offsets)


def _relocate(code: bytearray, kind: tuple[str, int], at: int, distances: dict[int, int]) -> None:
    """RISC-V splits a distance between two instructions, of which the second adds 12 bits with their sign."""
    distance = distances[at]
    if kind == _R_ARM_REL32:
        add_to_word(code, at, distance)
    elif kind in (_R_RISCV_PCREL_HI20, _R_RISCV_CALL_PLT):
        add_to_word(code, at, (distance + 0x800) & ~0xFFF)
        if kind == _R_RISCV_CALL_PLT:
            add_to_word(code, at + 4, distance << 20)
    elif kind == _R_RISCV_PCREL_LO12_I:
        add_to_word(code, at, distances[at + distance] << 20)  # its target is the first instruction
    else:
        raise NotImplementedError(f"a relocation of type {kind}")
