"""Compiles the functions that the .pxd files declare with LLVM, for the RP2040, as Cython does for the host.

A bundle gets one piece of machine code, a third the size of what MicroPython's own compiler makes of viper functions.
Objects stay ordinary ones, which the remaining bytecode shares. docs/internals.md has the rules for such functions.
"""

import ast
import copy
from collections.abc import Mapping
from typing import NamedTuple

from slipwatch_host.compiler.linking import Program
from slipwatch_host.compiler.thumb.declarations import Declarations
from slipwatch_host.compiler.thumb.functions import entry_symbol, translate, translate_entry
from slipwatch_host.compiler.thumb.machine_code import MachineCode, compile_functions
from slipwatch_host.compiler.thumb.mpy import with_machine_code
from slipwatch_host.compiler.thumb.scope import Scope

_START = "_start"  # the machine code as a function: see runtime.ll. As a global, it keeps the code alive
_PLACE_HOLDER = f"@micropython.viper\ndef {_START}(offset):\n    pass"


class Translation(NamedTuple):
    rest: ast.Module  # for mpy-cross
    machine: MachineCode
    names: list[str]

    def put_into(self, compiled_rest: bytes) -> bytes:
        return with_machine_code(compiled_rest, self.machine, self.names)


def translate_program(program: Program, pxd_texts: Mapping[str, str]) -> dict[str, Translation]:
    """Of the bundles that have declared functions."""
    declarations = Declarations(pxd_texts, program.sources.values())
    scopes = {entry: Scope(program, entry, declarations) for entry in program.bundles}
    return {entry: _translate_bundle(program, entry, scope) for entry, scope in scopes.items() if scope.functions}


def _translate_bundle(program: Program, entry: str, scope: Scope) -> Translation:
    bundle = program.bundles[entry]
    definitions = [translate(function, scope) for function in scope.functions.values()]
    replacements: dict[ast.stmt, list[ast.stmt]] = {function.definition: [] for function in scope.functions.values()}
    uses = program.uses(entry, ast.Module(_replaced(bundle.body, replacements), []))
    entered = [
        function
        for (owner, name), function in scope.functions.items()
        if name in (uses.members | scope.members_used if owner else uses.globals | scope.globals_used)
    ]
    machine = compile_functions([*definitions, *map(translate_entry, entered)])
    for function in entered:
        made = f"{function.definition.name} = {_START}({machine.offsets[entry_symbol(function)]})"
        replacements[function.definition] = ast.parse(made).body
    rest = ast.Module(ast.parse(_PLACE_HOLDER).body + _replaced(bundle.body, replacements), [])
    return Translation(rest, machine, scope.names)


def _replaced(statements: list[ast.stmt], replacements: Mapping[ast.stmt, list[ast.stmt]]) -> list[ast.stmt]:
    result = []
    for statement in statements:
        if isinstance(statement, ast.ClassDef):
            statement = copy.copy(statement)
            statement.body = _replaced(statement.body, replacements) or [ast.Pass()]
        result += replacements.get(statement, [statement])
    return result
