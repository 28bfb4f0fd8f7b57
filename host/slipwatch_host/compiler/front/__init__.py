"""Reads the plain sources for every target: checks the marked functions, and writes their constants and helpers out.

It needs nothing but the standard library, since it also runs while the package is being built.
"""

import ast
from collections.abc import Iterable, Mapping
from pathlib import Path

from slipwatch_host.compiler.front.aliases import without_aliases
from slipwatch_host.compiler.front.checking import Code, check
from slipwatch_host.compiler.front.inference import Scope, Types
from slipwatch_host.compiler.front.inlining import inline
from slipwatch_host.compiler.front.kinds import INT
from slipwatch_host.compiler.front.project import INLINE, Function, Project, Untranslatable
from slipwatch_host.compiler.front.usage import Usage

__all__ = ["Code", "Front", "Untranslatable"]

_ARITHMETIC = {
    "abs": ("a", "a if a >= 0 else -a"),
    "min": ("ab", "a if a < b else b"),
    "max": ("ab", "a if a > b else b"),
}


class Front:
    """`files` are all modules that may be imported, by name. `program` names those to translate."""

    def __init__(self, files: Mapping[str, Path], program: Iterable[str], for_board: bool) -> None:
        self.project = Project(files)
        self.types = Types(self.project)
        self.modules = {name: self.project.module(name) for name in program}
        self._checked = {
            function: check(function, self.types, for_board)
            for module in self.modules.values()
            for function in module.all_functions()
            if function.mark
        }
        self.usage = Usage(self.types, self.modules.values(), self._checked)
        self._lowered: dict[Function, Code | None] = {}

    def code(self, function: Function) -> Code:
        """Of a marked function. Only calls to functions that are not inline remain in it."""
        if function not in self._lowered:
            self._lowered[function] = None
            checked = self._checked[function]
            plain = checked._replace(body=without_aliases(checked, self.usage))
            self._lowered[function] = inline(plain, self.usage, self._helper)
        lowered = self._lowered[function]
        if lowered is None:
            raise function.refusal(function.node, "an inline function cannot call itself")
        return lowered

    def code_without_built_ins(self, function: Function) -> Code:
        """With abs, min and max written out too, for targets whose own would make objects."""

        def arithmetic(node: ast.Call, scope: Scope) -> Code | None:
            if scope.built_in(node) not in _ARITHMETIC:
                return None
            parameters, text = _ARITHMETIC[scope.built_in(node)]
            body: list[ast.stmt] = [ast.Return(ast.parse(text, mode="eval").body)]
            return Code(function, list(parameters), body, Scope(self.types, dict.fromkeys(parameters, INT)))

        return inline(self.code(function), self.usage, arithmetic)

    def _helper(self, node: ast.Call, scope: Scope) -> Code | None:
        callee = scope.callee(node)
        return self.code(callee) if callee and callee.mark == INLINE else None
