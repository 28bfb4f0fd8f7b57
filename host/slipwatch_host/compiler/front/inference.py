"""Finds the kind of every value. A variable or a field has that of its annotation, or else of its first value."""

import ast
from typing import NamedTuple

from slipwatch_host.compiler.front.folding import fold
from slipwatch_host.compiler.front.kinds import (
    BOOL,
    BYTEARRAY,
    BYTES,
    INT,
    OBJECT,
    Column,
    Kind,
    Symbol,
    either,
    is_number,
)
from slipwatch_host.compiler.front.project import Function, Project
from slipwatch_host.compiler.front.trees import assigned_in, global_name, pairs_of, rewrite, symbol_of

_BUILT_IN_RESULTS: dict[str, Kind] = {"int": INT, "len": INT, "bool": BOOL, "bytearray": BYTEARRAY}
_BITWISE = (ast.BitAnd, ast.BitOr, ast.BitXor)


class Field(NamedTuple):
    owner: Symbol
    name: str
    kind: Kind


class Types:
    """Of the whole project."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self._fields: dict[Symbol, dict[str, Field]] = {}

    def parameters(self, function: Function) -> dict[str, Kind]:
        arguments = function.node.args.args
        kinds = {it.arg: self.project.annotated_kind(function.module, it.annotation) for it in arguments}
        if function.owner and function.owner.compiled:
            kinds[arguments[0].arg] = function.owner.symbol
        return kinds

    def result(self, function: Function) -> Kind:
        return self.project.annotated_kind(function.module, function.node.returns)

    def field(self, kind: Kind, name: str) -> Field | None:
        for each in reversed(self.project.lineage(kind)) if isinstance(kind, Symbol) else ():
            if name in self.own_fields(each.symbol):
                return self.own_fields(each.symbol)[name]
        return None

    def own_fields(self, symbol: Symbol) -> dict[str, Field]:
        """Those that the class's constructor assigns."""
        if symbol not in self._fields:
            self._fields[symbol] = {}
            constructor = self.project.lineage(symbol)[0].methods.get("__init__")
            if constructor:
                self._read_constructor(symbol, constructor)
        return self._fields[symbol]

    def resolved(self, function: Function) -> list[ast.stmt]:
        """Its code, with constants written out, and other top-level names spelt in full."""
        variables = {*self.parameters(function), *assigned_in(function.code)}

        def rule(node: ast.expr) -> ast.expr:
            if not isinstance(node, ast.Name) or node.id in variables:
                return node
            symbol = self.project.resolve(function.module, node.id)
            value = symbol and self.project.constant(symbol)
            if isinstance(value, (int, str, bytes, tuple)):
                return ast.Constant(value)  # type: ignore[arg-type]
            return global_name(symbol) if symbol else node

        return [fold(rewrite(statement, rule)) for statement in function.code]

    def annotated(self, function: Function, annotation: ast.expr) -> Kind:
        """Of a resolved variable's annotation."""
        symbol = symbol_of(annotation)
        return self.project.annotated_kind(function.module, ast.Name(symbol.name) if symbol else annotation)

    def _read_constructor(self, symbol: Symbol, constructor: Function) -> None:
        scope = Scope(self, self.parameters(constructor), in_constructor=True)
        for statement in self.resolved(constructor):
            targets: list[tuple[ast.expr, Kind]] = []
            if isinstance(statement, ast.Assign):
                targets = [(target, scope.kind(value)) for target, value in pairs_of(statement)]
            elif isinstance(statement, ast.AnnAssign):
                targets = [(statement.target, self.annotated(constructor, statement.annotation))]
            for target, kind in targets:
                match target:
                    case ast.Name(name):
                        scope.variables[name] = kind
                    case ast.Attribute(ast.Name("self"), name) if not self.field(symbol, name):
                        self._fields[symbol][name] = Field(symbol, name, kind)


class Scope:
    """Of one function, whose names are resolved."""

    def __init__(self, types: Types, variables: dict[str, Kind], in_constructor: bool = False) -> None:
        self.types = types
        self.variables = variables
        self._in_constructor = in_constructor

    def kind(self, node: ast.expr) -> Kind:
        match node:
            case ast.Constant(value):
                return {bool: BOOL, int: INT, bytes: BYTES}.get(type(value), OBJECT)  # type: ignore[return-value]
            case ast.Name(name):
                return self.variables.get(name, OBJECT)
            case ast.Attribute():
                field = self.field(node)
                return field.kind if field else OBJECT
            case ast.Subscript(container):
                return INT if is_table(container) or isinstance(self.kind(container), Column) else OBJECT
            case ast.Compare() | ast.UnaryOp(ast.Not()):
                return BOOL
            case ast.UnaryOp(_, operand):
                return self._arithmetic(operand)
            case ast.BinOp(left, operator, right):
                both = either(self.kind(left), self.kind(right))
                return both if both == BOOL and isinstance(operator, _BITWISE) else INT if is_number(both) else OBJECT
            case ast.BoolOp(_, values):
                return either(*map(self.kind, values))
            case ast.IfExp(_, if_true, if_false):
                return either(self.kind(if_true), self.kind(if_false))
            case ast.Call():
                return self._call(node)
        return OBJECT

    def field(self, node: ast.Attribute) -> Field | None:
        return self.types.field(self.kind(node.value), node.attr)

    def callee(self, node: ast.Call) -> Function | None:
        """If it is known. A subclass may have its own method."""
        if isinstance(node.func, ast.Attribute):
            owner = self.kind(node.func.value)
            return self.types.project.method(owner, node.func.attr) if isinstance(owner, Symbol) else None
        return self.types.project.function(symbol_of(node.func))

    def built_in(self, node: ast.Call) -> str:
        """The name of the built-in function that it calls, if any."""
        named = isinstance(node.func, ast.Name) and not symbol_of(node.func)
        return node.func.id if isinstance(node.func, ast.Name) and named and node.func.id not in self.variables else ""

    def _arithmetic(self, *operands: ast.expr) -> Kind:
        return INT if all(is_number(self.kind(operand)) for operand in operands) else OBJECT

    def _call(self, node: ast.Call) -> Kind:
        name, callee = self.built_in(node), self.callee(node)
        if name in ("abs", "min", "max"):
            return self._arithmetic(*node.args)
        kind = self.types.result(callee) if callee else _BUILT_IN_RESULTS.get(name, OBJECT)
        made = self.types.project.class_of(symbol_of(node.func))
        if made and made.compiled:
            kind = made.symbol
        # Only a field keeps a new column or instance alive for machine code.
        return kind if self._in_constructor or is_number(kind) else OBJECT


def is_table(node: ast.expr) -> bool:
    """A constant tuple of integers."""
    value: object = node.value if isinstance(node, ast.Constant) else None
    return isinstance(value, tuple) and all(isinstance(item, int) for item in value)


def arguments_of(node: ast.Call) -> list[ast.expr]:
    """With a method's object first."""
    return [node.func.value, *node.args] if isinstance(node.func, ast.Attribute) else node.args
