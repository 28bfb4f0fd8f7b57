"""For Arm and RISC-V boards: LLVM compiles all marked functions, as Cython does for the host.

A bundle gets one piece of machine code, a third the size of what MicroPython's own compiler makes of viper functions.
It never writes into itself, so it can run from flash. Objects stay ordinary ones, which the remaining bytecode shares.
"""

import ast
import copy
from collections.abc import Mapping
from typing import NamedTuple

from slipwatch_host.compiler import mpy
from slipwatch_host.compiler.front import Front
from slipwatch_host.compiler.front.kinds import Symbol
from slipwatch_host.compiler.front.project import Function
from slipwatch_host.compiler.front.trees import names_in, unparse
from slipwatch_host.compiler.front.writing import as_written, definition, write_module
from slipwatch_host.compiler.linking import Program
from slipwatch_host.compiler.llvm.functions import entry_symbol, translate, translate_entry
from slipwatch_host.compiler.llvm.layout import BIND, Layout
from slipwatch_host.compiler.llvm.machine_code import MachineCode, add_to_word, compile_functions
from slipwatch_host.compiler.llvm.pruning import PLAIN, Pruning
from slipwatch_host.compiler.llvm.scope import Scope
from slipwatch_host.compiler.viper import is_left_out

_START = "_start"  # the machine code as a function: see runtime.ll. As a global, it keeps the code alive
_PLACE_HOLDER = f"@micropython.viper\ndef {_START}(offset):\n    pass"

_Place = tuple[str | None, str]  # in a bundle: the class, if any, and the function


class Translation(NamedTuple):
    rest: ast.Module  # for mpy-cross
    machine: MachineCode
    names: list[str]
    texts: list[str]

    def put_into(self, compiled_rest: bytes) -> bytes:
        """In place of the module's first function. The names and texts go behind the module's own."""
        module, code = mpy.Module(compiled_rest), bytearray(self.machine.code)
        add_to_word(code, self.machine.offsets["first_name"], len(module.names))
        add_to_word(code, self.machine.offsets["fun_table_index"], len(module.objects))
        module.objects += [mpy.FUN_TABLE, *map(mpy.text_object, self.texts)]
        for name in self.names:
            module.add_name(name)
        module.body.children[0] = mpy.Function(mpy.VIPER, bytes(code))
        return bytes(module)


class Llvm:
    """Link the modules(), and then translate() that program."""

    def __init__(self, front: Front, architecture: str) -> None:
        self._front = front
        self._architecture = architecture
        self._layout = Layout(front)

    def modules(self) -> dict[str, str]:
        """They still have their marked functions, so that the linker sees what those need."""
        return {name: unparse(write_module(self._front, it, self._write)) for name, it in self._front.modules.items()}

    def translate(self, program: Program) -> dict[str, Translation]:
        """Of the bundles that have marked code."""
        scopes = {entry: Scope(self._front, self._layout, program, entry) for entry in program.bundles}
        definitions = {
            entry: [translate(self._front.code(function), scope) for function in scope.functions]
            for entry, scope in scopes.items()
        }
        members = {name for scope in scopes.values() for name in scope.members_used}
        symbols = {symbol for scope in scopes.values() for symbol in scope.globals_used}

        def is_entered(function: Function) -> bool:
            if self._front.usage.function_is_shared(function):
                return True
            symbol = Symbol(function.module.name, function.name)
            return function.name in members if function.owner else symbol in symbols or program.is_exported(symbol)

        for entry, scope in scopes.items():
            entered = list(filter(is_entered, scope.functions))
            definitions[entry] += [translate_entry(self._front.code(function), scope) for function in entered]
        pruning = Pruning(self._front, scopes.values())
        return {
            entry: self._bundle(program, entry, scope, definitions[entry], pruning)
            for entry, scope in scopes.items()
            if scope.functions or scope.classes
        }

    def _write(self, function: Function) -> ast.FunctionDef | None:
        if function.mark:
            return None if is_left_out(self._front, function) else definition(self._front.code(function))
        constructs = function.owner and function.owner.compiled and function.name == "__init__"
        return self._layout.constructor(function) if constructs else as_written(function)

    def _bundle(
        self, program: Program, entry: str, scope: Scope, definitions: list[str], pruning: Pruning
    ) -> Translation:
        machine = compile_functions([*scope.table_definitions(), *definitions], self._architecture)
        replacements: dict[_Place, list[ast.stmt]] = {}
        for function in scope.functions:
            place = _place(program, entry, function)
            offset = machine.offsets.get(entry_symbol(self._front.code(function)))
            replacements[place] = [] if offset is None else ast.parse(f"{place[1]} = {_START}({offset})").body
        body = _replaced(program.bundles[entry].body, None, replacements)
        classes = {program.spelling(entry, each.symbol): each for each in scope.classes}
        for index, statement in enumerate(body):
            if isinstance(statement, ast.ClassDef) and (source := classes.get(statement.name)):
                body[index] = pruning.prune(statement, source, program.is_exported(source.symbol))
        helpers = {BIND: f"{BIND} = {_START}({machine.offsets['bind']})", PLAIN: f"class {PLAIN}: pass"}
        heading = "\n".join([_PLACE_HOLDER, *(text for name, text in helpers.items() if name in names_in(body))])
        return Translation(ast.Module(ast.parse(heading).body + body, []), machine, scope.names, scope.texts)


def _place(program: Program, entry: str, function: Function) -> _Place:
    if function.owner:
        return program.spelling(entry, function.owner.symbol), function.name
    return None, program.spelling(entry, Symbol(function.module.name, function.name))


def _replaced(
    statements: list[ast.stmt], owner: str | None, replacements: Mapping[_Place, list[ast.stmt]]
) -> list[ast.stmt]:
    result = []
    for statement in statements:
        if isinstance(statement, ast.ClassDef):
            statement = copy.copy(statement)
            statement.body = _replaced(statement.body, statement.name, replacements) or [ast.Pass()]
        result += replacements.get((owner, getattr(statement, "name", "")), [statement])
    return result
