"""Has LLVM compile for the Cortex-M0+, and reads the object file."""

import functools
import io
import struct
from dataclasses import dataclass
from importlib.resources import files

from elftools.elf.elffile import ELFFile
from elftools.elf.relocation import RelocationSection
from elftools.elf.sections import SymbolTableSection
from llvmlite import binding as llvm

_TRIPLE = "thumbv6m-none-eabi"
_R_ARM_REL32 = 3


@dataclass(frozen=True)
class MachineCode:
    code: bytes
    offsets: dict[str, int]  # of the functions, and of the words that are filled in later


@functools.cache
def _set_up() -> None:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    llvm.set_option("slipwatch", "--replexitval=never")  # else a loop may become a division, which needs a library


def compile_functions(definitions: list[str]) -> MachineCode:
    _set_up()
    machine = llvm.Target.from_triple(_TRIPLE).create_target_machine("cortex-m0plus", reloc="pic", codemodel="small")
    runtime = files(__package__).joinpath("runtime.ll").read_text(encoding="utf-8")
    heading = f'target triple = "{_TRIPLE}"\ntarget datalayout = "{machine.target_data}"'
    module = llvm.parse_assembly("\n".join([heading, runtime, *definitions]))
    module.verify()
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(module, passes)
    return _read(machine.emit_object(module))


def add_to_word(code: bytearray, at: int, amount: int) -> None:
    struct.pack_into("<i", code, at, struct.unpack_from("<i", code, at)[0] + amount)


def _read(object_file: bytes) -> MachineCode:
    elf = ELFFile(io.BytesIO(object_file))
    code, starts = bytearray(), {}
    for index, section in enumerate(elf.iter_sections()):
        if section.name.startswith((".text", ".rodata", ".bss")):
            starts[index] = len(code)
            code += section.data() + bytes(-section.data_size % 4)
    table, relocations = elf.get_section_by_name(".symtab"), elf.get_section_by_name(".rel.text")
    assert isinstance(table, SymbolTableSection)
    assert isinstance(relocations, RelocationSection)
    symbols = list(table.iter_symbols())
    for relocation in relocations.iter_relocations():
        symbol, at = symbols[relocation["r_info_sym"]], relocation["r_offset"]
        if relocation["r_info_type"] != _R_ARM_REL32 or symbol["st_shndx"] not in starts:
            raise NotImplementedError(f"a relocation of type {relocation['r_info_type']} for {symbol.name!r}")
        add_to_word(code, at, starts[symbol["st_shndx"]] + symbol["st_value"] - at)
    # The lowest bit of a function's address says that it is Thumb code.
    offsets = {it.name: (starts[it["st_shndx"]] + it["st_value"]) & ~1 for it in symbols if it["st_shndx"] in starts}
    if offsets["start"]:
        raise NotImplementedError("LLVM has moved `start`")
    return MachineCode(bytes(code), offsets)
