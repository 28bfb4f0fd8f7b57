"""What the functions of one bundle see of each other, and the names that they look up while they run."""

import ast
from collections.abc import Iterator
from typing import NamedTuple

from slipwatch_host.compiler.linking import Program, is_viper
from slipwatch_host.compiler.thumb.declarations import Declarations, Signature


class Function(NamedTuple):
    symbol: str
    definition: ast.FunctionDef
    signature: Signature


class Scope:
    def __init__(self, program: Program, entry: str, declarations: Declarations) -> None:
        self.declarations = declarations
        self._program = program
        self._origins = program.origins(entry)
        self.functions = dict(self._declared(program.bundles[entry]))  # by class, or None, and name
        self.names: list[str] = []  # as the board spells them
        self.members_used: set[str] = set()
        self.globals_used: set[str] = set()

    def method(self, kind: str, name: str) -> Function | None:
        """If the call can go straight to machine code."""
        owner = self.declarations.only_definer(kind, name)
        return self.functions.get((owner, name)) if owner else None

    def text_number(self, text: str) -> int:
        if text not in self.names:
            self.names.append(text)
        return self.names.index(text)

    def member_number(self, name: str) -> int:
        self.members_used.add(name)
        return self.text_number(self._program.member(name))

    def global_number(self, name: str) -> int:
        if name not in self._origins:
            raise NotImplementedError(f"`{name}`, which is built in or not yet assigned")
        self.globals_used.add(name)
        return self.text_number(name)

    def _declared(self, bundle: ast.Module) -> Iterator[tuple[tuple[str | None, str], Function]]:
        for node in bundle.body:
            for definition in node.body if isinstance(node, ast.ClassDef) else [node]:
                if not isinstance(definition, ast.FunctionDef):
                    continue
                name, origin = definition.name, self._origins[getattr(node, "name", "")]
                symbol, owner = ".".join(origin), None
                if definition is node:
                    signature = self.declarations.functions.get(origin)
                else:
                    symbol, owner, signature = f"{symbol}.{name}", origin[1], self.declarations.method(origin, name)
                if signature:
                    self._check_arguments(symbol, definition)
                    yield (owner, name), Function(symbol, definition, signature)
                elif is_viper(definition):
                    raise NotImplementedError(f"{symbol} is a viper function, but in no .pxd file")

    def _check_arguments(self, symbol: str, definition: ast.FunctionDef) -> None:
        if definition.args.defaults or symbol.rpartition(".")[2] in self._program.called_with_keywords:
            raise NotImplementedError(f"{symbol} cannot become machine code: its arguments may not come in order")
