"""Holds a marked function to the part of Python that means the same on every target, and declares its variables."""

import ast
from typing import NamedTuple

from slipwatch_host.compiler.front.inference import Scope, Types, arguments_of, is_table
from slipwatch_host.compiler.front.kinds import (
    BUFFER,
    BYTEARRAY,
    BYTES,
    INT,
    INT64S,
    OBJECT,
    Column,
    Kind,
    Symbol,
    describe,
    is_number,
)
from slipwatch_host.compiler.front.project import Function, Untranslatable
from slipwatch_host.compiler.front.trees import assign, pairs_of, symbol_of

_OPERATORS = (
    ast.Add,
    ast.Sub,
    ast.Mult,
    ast.FloorDiv,
    ast.Mod,
    ast.LShift,
    ast.RShift,
    ast.BitAnd,
    ast.BitOr,
    ast.BitXor,
)
_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_SMALL_INTEGERS = range(1 - 2**30, 2**30)


class Code(NamedTuple):
    """A marked function with its names resolved."""

    function: Function
    parameters: list[str]
    body: list[ast.stmt]
    scope: Scope

    @property
    def result(self) -> Kind:
        return self.scope.types.result(self.function)


def check(function: Function, types: Types, for_board: bool) -> Code:
    """Raises Untranslatable."""
    arguments = function.node.args
    if arguments.defaults or arguments.vararg or arguments.kwarg or arguments.kwonlyargs or arguments.posonlyargs:
        raise function.refusal(function.node, "a marked function takes only plain arguments, without defaults")
    if function.node.returns is None or not all(it.annotation for it in arguments.args[bool(function.owner) :]):
        raise function.refusal(function.node, "a marked function needs all its annotations")
    if not (is_number(types.result(function)) or types.result(function) == OBJECT):
        raise function.refusal(function.node, "a marked function cannot return a column or a compiled class")
    scope = Scope(types, types.parameters(function))
    parameters = list(scope.variables)
    body = [] if function.is_abstract else _Checker(function, scope, for_board).block(types.resolved(function))
    return Code(function, parameters, body, scope)


class _Checker:
    def __init__(self, function: Function, scope: Scope, for_board: bool) -> None:
        self._function = function
        self._scope = scope
        self._for_board = for_board

    def block(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        return [self._statement(statement) for statement in statements]

    def _statement(self, node: ast.stmt) -> ast.stmt:
        match node:
            case ast.Expr(ast.Call() as value):
                self._value(value)
            case ast.AnnAssign(ast.Name(name), annotation, ast.expr() as value):
                self._scope.variables[name] = self._scope.types.annotated(self._function, annotation)
                return self._statement(ast.copy_location(assign(name, value), node))
            case ast.Assign():
                self._assignment(node)
            case ast.AugAssign(target, operator, value) if isinstance(operator, _OPERATORS):
                self._change(target, operator, value)
            case ast.If(condition) | ast.While(condition, _, []):
                self._condition(condition)
                node.body, node.orelse = self.block(node.body), self.block(node.orelse)
            case ast.For(ast.Name() as variable, ast.Call(ast.Name("range"), limits, []), _, []):
                self._limits(node, limits)
                self._store(variable, INT)
                node.body = self.block(node.body)
            case ast.Return(value):
                self._pass(value or ast.Constant(None), self._scope.types.result(self._function))
            case ast.Break() | ast.Continue() | ast.Pass():
                pass
            case _:
                raise self._refusal(node, "is no statement that can be compiled")
        return node

    def _assignment(self, node: ast.Assign) -> None:
        tuples = [part for part in (*node.targets, node.value) if isinstance(part, ast.Tuple)]
        if tuples and (len(node.targets), len(tuples), len({len(part.elts) for part in tuples})) != (1, 2, 1):
            raise self._refusal(node, "needs as many values as targets, written out")
        if tuples and len(tuples[0].elts) > 3:
            raise self._refusal(node, "would allocate a tuple in bytecode: assign at most three values")
        for target, kind in [(target, self._value(value)) for target, value in pairs_of(node)]:
            self._store(target, kind)

    def _change(self, target: ast.expr, operator: ast.operator, value: ast.expr) -> None:
        """An ordinary object's count may grow beyond a machine's word."""
        self._number(value)
        if not (isinstance(target, ast.Attribute) and isinstance(operator, ast.Add) and self._value(target) == OBJECT):
            self._number(target)
            self._store(target, self._scope.kind(ast.BinOp(target, operator, value)))

    def _limits(self, node: ast.For, limits: list[ast.expr]) -> None:
        for limit in limits:
            self._number(limit)
        written = next(
            it for it in ast.walk(self._function.node) if isinstance(it, ast.For) and it.lineno == node.lineno
        )
        if len(limits) == 3 and not ast.unparse(written.iter).rpartition(", ")[2].strip("-)").isdigit():
            raise self._refusal(node.iter, "would allocate a range in bytecode: write its step as a number")

    def _store(self, target: ast.expr, kind: Kind) -> None:
        if isinstance(target, ast.Name):
            self._scope.variables.setdefault(target.id, kind)
        elif isinstance(target, ast.Attribute):
            if isinstance(self._value(target.value), Symbol) and not self._scope.field(target):
                raise self._refusal(target, "is not assigned by the constructor")
            if isinstance(kind, Column):
                raise self._refusal(target, "can be given a column only by ordinary code")
        elif not isinstance(target, ast.Subscript) or not getattr(self._value(target.value), "writable", False):
            raise self._refusal(target, "cannot be assigned to")
        self._convert(target, kind, self._value(target))

    def _pass(self, node: ast.expr, wanted: Kind) -> None:
        kind = self._value(node)
        if not (isinstance(node, ast.Attribute) and wanted == OBJECT):  # a field's column is an attribute too
            self._convert(node, kind, wanted)

    def _convert(self, node: ast.expr, kind: Kind, wanted: Kind) -> None:
        if isinstance(kind, Column):
            fits = kind == wanted or (wanted == BUFFER and kind in (BYTEARRAY, BYTES))
        elif isinstance(kind, Symbol):
            fits = wanted == OBJECT or wanted in [each.symbol for each in self._scope.types.project.lineage(kind)]
        elif kind == OBJECT:
            fits = not (self._for_board and wanted == BYTES)
        else:
            fits = wanted in (kind, INT, OBJECT)
        if not fits:
            raise self._refusal(node, f"has {describe(kind)} where {describe(wanted)} is needed")

    def _number(self, node: ast.expr) -> None:
        if not is_number(kind := self._value(node)):
            raise self._refusal(node, f"is {describe(kind)} where a number is needed: annotate it, or use int()")

    def _condition(self, node: ast.expr) -> None:
        match node:
            case ast.BoolOp(_, values):
                for value in values:
                    self._condition(value)
            case ast.UnaryOp(ast.Not(), operand):
                self._condition(operand)
            case _:
                kind = self._value(node)
                if isinstance(kind, Symbol) or (isinstance(kind, Column) and self._for_board):
                    raise self._refusal(node, "has no truth in machine code")

    def _value(self, node: ast.expr) -> Kind:
        match node:
            case ast.Constant(int(number)):
                if number not in _SMALL_INTEGERS and self._for_board:
                    raise self._refusal(node, "is beyond a board's integers")
            case ast.Constant(None | str() | bytes()):
                pass
            case ast.Name(name):
                if name not in self._scope.variables and not symbol_of(node):
                    raise self._refusal(node, "is built in, or not yet assigned")
            case ast.Attribute(owner):
                if self._value(owner) != OBJECT and not isinstance(self._scope.kind(owner), Symbol):
                    raise self._refusal(owner, "has no attributes in machine code")
            case ast.Subscript(container, index):
                if not is_table(container) and self._value(container) != OBJECT:
                    self._cells(container)
                self._number(index)
            case ast.UnaryOp(ast.Not()):
                self._condition(node)
            case ast.UnaryOp(ast.USub(), operand):
                self._number(operand)
            case ast.BinOp(left, operator, right) if isinstance(operator, _OPERATORS):
                self._number(left)
                self._number(right)
            case ast.Compare(left, [ast.Is() | ast.IsNot()], [ast.Constant(None)]):
                self._pass(left, OBJECT)
            case ast.Compare(left, comparisons, others) if all(isinstance(it, _COMPARISONS) for it in comparisons):
                for operand in (left, *others):
                    self._number(operand)
            case ast.BoolOp(_, values):
                self._condition(node)
                self._alike(node, values)
            case ast.IfExp(condition, if_true, if_false):
                self._condition(condition)
                self._alike(node, [if_true, if_false])
            case ast.Call(_, _, []):
                self._call(node)
            case _:
                raise self._refusal(node, "is no expression that can be compiled")
        return self._scope.kind(node)

    def _cells(self, node: ast.expr) -> None:
        kind = self._scope.kind(node)
        if not isinstance(kind, Column) or (kind == INT64S and self._for_board):
            raise self._refusal(node, "cannot be indexed on every target")

    def _alike(self, node: ast.expr, choices: list[ast.expr]) -> None:
        kinds = [self._value(choice) for choice in choices]
        if self._for_board and len({is_number(kind) or kind for kind in kinds}) > 1:
            raise self._refusal(node, f"may be {' or '.join(map(describe, kinds))}")

    def _call(self, node: ast.Call) -> None:
        callee = self._scope.callee(node)
        match self._scope.built_in(node), node.args:
            case ("abs", [_]) | ("min" | "max", [_, _]):
                for argument in node.args:
                    self._number(argument)
            case "int", [argument]:
                self._pass(argument, INT)
            case "bool", [argument]:
                self._condition(argument)
            case "len", [argument] if self._value(argument) == BYTES or not self._for_board:
                pass
            case "", _ if callee and callee.mark:
                kinds = self._scope.types.parameters(callee).values()
                if len(kinds) != len(arguments_of(node)):
                    raise self._refusal(node, f"does not give {callee.name} its arguments")
                for argument, kind in zip(arguments_of(node), kinds, strict=True):
                    self._pass(argument, kind)
            case "", arguments:
                for part in (node.func, *arguments):
                    self._pass(part, OBJECT)
            case _:
                raise self._refusal(node, "calls a built-in function in a way that cannot be compiled")

    def _refusal(self, node: ast.AST, cause: str) -> Untranslatable:
        words = [word.rpartition(":")[2] or word for word in ast.unparse(node).partition("\n")[0].split(" ")]
        return self._function.refusal(node, f"`{' '.join(words)}` {cause}")
