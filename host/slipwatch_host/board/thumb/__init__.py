"""Compiles the functions that the .pxd files declare with LLVM, for the RP2040, as Cython does for the host.

A bundle gets one piece of machine code, a third the size of what MicroPython's own compiler makes of viper functions.
Objects stay ordinary ones, which the remaining bytecode shares. docs/internals.md has the rules for such functions.
"""

import ast
import copy
from collections.abc import Callable, Mapping

from slipwatch_host.board.linking import Program
from slipwatch_host.board.thumb.declarations import Declarations
from slipwatch_host.board.thumb.functions import entry_symbol, translate, translate_entry
from slipwatch_host.board.thumb.machine_code import compile_functions
from slipwatch_host.board.thumb.mpy import with_machine_code
from slipwatch_host.board.thumb.scope import Scope

__all__ = ["Declarations", "compile_bundle"]

START = "_start"  # the machine code as a function: see runtime.ll
_PLACE_HOLDER = f"@micropython.viper\ndef {START}(offset):\n    pass"


def compile_bundle(
    program: Program, entry: str, declarations: Declarations, to_bytecode: Callable[[ast.Module], bytes]
) -> bytes:
    """The content of its .mpy file."""
    bundle, scope = program.bundles[entry], Scope(program, entry, declarations)
    if not scope.functions:
        return to_bytecode(bundle)
    definitions = [translate(function, scope) for function in scope.functions.values()]
    dropped: dict[ast.stmt, list[ast.stmt]] = {function.definition: [] for function in scope.functions.values()}
    variables, members = program.uses(entry, ast.Module(_replaced(bundle.body, dropped), []))
    entered = [
        function
        for (owner, name), function in scope.functions.items()
        if name in (members | scope.members_used if owner else variables | scope.globals_used)
    ]
    machine = compile_functions([*definitions, *map(translate_entry, entered)])
    made = {
        function.definition: ast.parse(
            f"{function.definition.name} = {START}({machine.offsets[entry_symbol(function)]})"
        ).body
        for function in entered
    }
    rest = ast.Module(ast.parse(_PLACE_HOLDER).body + _replaced(bundle.body, dropped | made), [])
    return with_machine_code(to_bytecode(rest), machine, scope.names)


def _replaced(statements: list[ast.stmt], replacements: Mapping[ast.stmt, list[ast.stmt]]) -> list[ast.stmt]:
    result = []
    for statement in statements:
        if isinstance(statement, ast.ClassDef):
            statement = copy.copy(statement)
            statement.body = _replaced(statement.body, replacements) or [ast.Pass()]
        result += replacements.get(statement, [statement])
    return result
