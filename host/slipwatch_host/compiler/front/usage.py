"""What the whole program does with the members of compiled classes.

Ordinary code has no kinds. There, `x.name` may be any class's member, unless x is `self`.
"""

import ast
from collections.abc import Iterable, Iterator, Mapping

from slipwatch_host.compiler.front.checking import Code
from slipwatch_host.compiler.front.inference import Field, Scope, Types
from slipwatch_host.compiler.front.kinds import Symbol
from slipwatch_host.compiler.front.project import Class, Function, Module, Untranslatable
from slipwatch_host.compiler.front.trees import is_store, names_in, walk

_Member = tuple[Symbol | None, str]  # the family's first class, if that is known; and the name


class Usage:
    def __init__(self, types: Types, modules: Iterable[Module], codes: Mapping[Function, Code]) -> None:
        self._types = types
        self._project = types.project
        self._by_name: set[_Member] = set()
        self._changed: set[_Member] = set()
        self._symbols: set[Symbol | None] = set()  # that ordinary code names
        self._classes = [each for module in modules for each in module.classes.values()]
        self._with_keywords: set[str] = set()
        for module in modules:
            self._read_module(module, codes)
        for each in self._classes:
            self._check_class(each)
        for function in codes:
            if function.name in self._with_keywords:
                raise function.refusal(function.node, "a marked function cannot be called with keywords")

    def is_fixed(self, field: Field) -> bool:
        """It stays as the constructor left it."""
        return not self._has(self._changed, field.owner, field.name)

    def is_fixed_chain(self, node: ast.expr, scope: Scope, fixed_variables: Iterable[str]) -> bool:
        """Like `self.table.signal`: it has one value throughout the function."""
        if isinstance(node, ast.Attribute):
            field = scope.field(node)
            return bool(field and self.is_fixed(field) and self.is_fixed_chain(node.value, scope, fixed_variables))
        return isinstance(node, ast.Name) and node.id in fixed_variables

    def field_is_shared(self, field: Field) -> bool:
        """Ordinary code may use it, other than its constructor."""
        return self._has(self._by_name, field.owner, field.name)

    def function_is_shared(self, function: Function) -> bool:
        if function.owner:
            return self._has(self._by_name, function.owner.symbol, function.name)
        return Symbol(function.module.name, function.name) in self._symbols

    def descendants(self, symbol: Symbol) -> list[Class]:
        return [it for it in self._classes if symbol in [base.symbol for base in self._project.lineage(it.symbol)[1:]]]

    def is_overridden(self, method: Function) -> bool:
        return bool(method.owner and any(method.name in it.methods for it in self.descendants(method.owner.symbol)))

    def _has(self, members: set[_Member], owner: Symbol, name: str) -> bool:
        return (None, name) in members or (self._family(owner), name) in members

    def _family(self, symbol: Symbol) -> Symbol:
        return self._project.lineage(symbol)[-1].symbol

    def _read_module(self, module: Module, codes: Mapping[Function, Code]) -> None:
        for function in module.all_functions():
            if function in codes:
                self._read_compiled(codes[function])
            else:
                self._read_ordinary(module, [function.node], function)
        self._read_ordinary(module, list(_outside_functions(module.tree.body)), None)

    def _read_compiled(self, code: Code) -> None:
        called = {node.func for node in walk(code.body) if isinstance(node, ast.Call)}
        for node in walk(code.body):
            if isinstance(node, ast.Attribute):
                kind = code.scope.kind(node.value)
                member = self._family(kind) if isinstance(kind, Symbol) else None, node.attr
                if is_store(node):
                    self._changed.add(member)
                if not (member[0] and (code.scope.field(node) or node in called)):
                    self._by_name.add(member)
            elif isinstance(node, ast.Name) and ":" in node.id and node not in called:
                self._symbols.add(Symbol(*node.id.split(":")))

    def _read_ordinary(self, module: Module, nodes: list[ast.stmt], function: Function | None) -> None:
        owner = function.owner.symbol if function and function.owner else None
        constructs = owner and function and function.name == "__init__" and function.owner and function.owner.compiled
        own_fields = self._types.own_fields(owner) if owner and constructs else {}
        self._symbols.update(self._project.resolve(module, name) for name in names_in(nodes))
        for node in walk(nodes):
            if isinstance(node, ast.ImportFrom) and function:
                self._symbols.update(Symbol(node.module or "", alias.name) for alias in node.names)
            elif isinstance(node, ast.Call) and node.keywords:
                self._with_keywords.add(ast.unparse(node.func).rpartition(".")[2])
            elif isinstance(node, ast.Attribute):
                of_self = ast.unparse(node.value) == "self"
                if not (of_self and node.attr in own_fields):
                    member = self._family(owner) if owner and of_self else None, node.attr
                    self._by_name.add(member)
                    if is_store(node):
                        self._changed.add(member)

    def _check_class(self, each: Class) -> None:
        if len({ancestor.compiled for ancestor in self._project.lineage(each.symbol)}) > 1:
            raise Untranslatable(each.module.file, each.node, "a class and its base must both be compiled, or neither")
        constructor = each.methods.get("__init__")
        if each.compiled and not constructor:
            raise Untranslatable(each.module.file, each.node, "a compiled class needs a constructor")
        for node in walk([constructor.node] if each.compiled and constructor else []):
            match node:
                case ast.Call(ast.Attribute(ast.Name("self"), name)):
                    if (method := self._project.method(each.symbol, name)) and method.mark:
                        raise Untranslatable(each.module.file, node, "a constructor cannot call its compiled methods")
                case ast.Return():
                    raise Untranslatable(each.module.file, node, "a compiled class's constructor cannot return early")
        for method in each.methods.values():
            if method.mark == "inline" and self.is_overridden(method):
                raise method.refusal(method.node, "an inline method cannot be overridden")


def _outside_functions(statements: list[ast.stmt]) -> Iterator[ast.stmt]:
    for statement in statements:
        if isinstance(statement, ast.ClassDef):
            yield from _outside_functions(statement.body)
        elif not isinstance(statement, ast.FunctionDef):
            yield statement
