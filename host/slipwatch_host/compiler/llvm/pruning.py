"""Frees the heap of what only the construction of the compiled classes needs.

Machine code works on structs, whose words keep cells and other structs from the collector. So a field that nothing asks
for by name stays a variable of its constructor, and a struct names its instance only if machine code needs that. The
instance, its attributes and its columns' objects can then be collected. A class that is left with nothing but its
constructor becomes a function.
"""

import ast
from collections.abc import Iterable, Iterator

from slipwatch_host.compiler.front import Front
from slipwatch_host.compiler.front.inference import Scope as Variables
from slipwatch_host.compiler.front.kinds import BUFFER, Kind, Symbol
from slipwatch_host.compiler.front.project import Class, Function
from slipwatch_host.compiler.front.trees import assigned_in, load, names_in, rewrite, walk
from slipwatch_host.compiler.llvm.layout import BIND
from slipwatch_host.compiler.llvm.scope import Scope

PLAIN = "_Plain"  # the class of those instances whose own became a function


class Pruning:
    """`scopes` are all bundles, already translated."""

    def __init__(self, front: Front, scopes: Iterable[Scope]) -> None:
        self._front = front
        self._asked: set[tuple[Symbol | None, str]] = set()  # by the owner's family, if that is known
        self._instances: set[Symbol | None] = set()
        self._tested: set[str] = set()  # by isinstance
        for scope in scopes:
            self._asked |= {(None, name) for name in scope.members_used}
            self._instances |= set(map(self._family, scope.instances_used))
        for module in front.modules.values():
            self._asked.update(self._asked_in(module.tree, list(module.all_functions())))
            for node in ast.walk(module.tree):
                if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
                    self._tested.update(names_in(node.args[1:]))

    def prune(self, written: ast.ClassDef, source: Class, is_exported: bool) -> ast.stmt:
        """`written` is the class in its bundle, with machine code in place of the marked methods."""
        body = [self._constructor(it, source) if getattr(it, "name", "") == "__init__" else it for it in written.body]
        keeps_class = is_exported or written.bases or self._front.usage.descendants(source.symbol)
        match body:
            case [ast.FunctionDef() as function] if not keeps_class and source.symbol.name not in self._tested:
                function.name = written.name
                del function.args.args[0]
                function.body = [*ast.parse(f"self = {PLAIN}()").body, *function.body, ast.Return(load("self"))]
                return function
        written.body = body
        return written

    def _constructor(self, written: ast.stmt, source: Class) -> ast.stmt:
        family = self._family(source.symbol)
        private = {
            name
            for name, field in self._front.types.own_fields(source.symbol).items()
            if not self._asked & {(None, name), (family, name)}
            if field.kind != BUFFER  # a view's address may lie within its owner, which that does not keep
        }

        def rule(node: ast.expr) -> ast.expr:
            match node:
                case ast.Attribute(ast.Name("self"), name) if name in private:
                    return ast.Name(f"field_{name}", node.ctx)
                case ast.Call(ast.Name(name)) if name == BIND and family not in self._instances:
                    node.args[0] = ast.Constant(None)
            return node

        return rewrite(written, rule)

    def _asked_in(self, module: ast.Module, functions: list[Function]) -> Iterator[tuple[Symbol | None, str]]:
        """By ordinary code. Only `self`, and a constructor's parameters, are of a known class there."""
        yield from ((None, it.attr) for it in _attributes_outside(module, {function.node for function in functions}))
        for function in (function for function in functions if not function.mark):
            types, owner = self._front.types, function.owner
            constructs = owner and owner.compiled and function.name == "__init__"
            own = types.own_fields(owner.symbol) if owner and constructs else {}
            known = types.parameters(function) if constructs else {"self": owner.symbol} if owner else {}
            rebound = {*assigned_in(function.code), *(it.arg for it in walk(function.code) if isinstance(it, ast.arg))}
            variables = Variables(types, {name: kind for name, kind in known.items() if name not in rebound})
            for node in walk([function.node]):
                if isinstance(node, ast.Attribute) and not (ast.unparse(node.value) == "self" and node.attr in own):
                    yield self._family(variables.kind(node.value)), node.attr

    def _family(self, kind: Kind) -> Symbol | None:
        return self._front.project.lineage(kind)[-1].symbol if isinstance(kind, Symbol) else None


def _attributes_outside(node: ast.AST, functions: set[ast.FunctionDef]) -> Iterator[ast.Attribute]:
    if isinstance(node, ast.Attribute):
        yield node
    for child in ast.iter_child_nodes(node):
        if child not in functions:
            yield from _attributes_outside(child, functions)
