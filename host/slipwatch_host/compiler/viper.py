"""For any board: hot functions become viper, which MicroPython's own compiler makes machine code of.

Viper computes with machine words, but only once they are cast; its comparisons give a type of their own; and it reads
all cells as unsigned. An attribute costs as much as thirty sums, so what is fixed is looked up once, at the top.
"""

import ast

from slipwatch_host.compiler.front import Code, Front
from slipwatch_host.compiler.front.inference import arguments_of
from slipwatch_host.compiler.front.kinds import BOOL, INT, Column, Kind, describe, is_number
from slipwatch_host.compiler.front.project import HOT, INLINE, Function
from slipwatch_host.compiler.front.trees import assign, assigned_in, call, load, unparse
from slipwatch_host.compiler.front.writing import as_written, definition, write_module

_NONE = ast.parse("(None,)[0]", mode="eval").body  # to viper, a bare None is no object


def is_left_out(front: Front, function: Function) -> bool:
    """Written out in all its callers, as a board has no others."""
    return function.mark == INLINE and not front.usage.function_is_shared(function)


def translate_modules(front: Front, word_bits: int | None) -> dict[str, str]:
    """`word_bits` is None for an interpreter without viper, which gets only the constants and helpers written out."""

    def write(function: Function) -> ast.FunctionDef | None:
        if not function.mark:
            return as_written(function)
        if function.mark == HOT and word_bits:
            return _Viper(front, front.code_without_built_ins(function), word_bits).function()
        return None if is_left_out(front, function) else definition(front.code(function))

    return {name: unparse(write_module(front, module, write)) for name, module in front.modules.items()}


class _Viper:
    def __init__(self, front: Front, code: Code, word_bits: int) -> None:
        self._code = code
        self._scope = code.scope
        self._usage = front.usage
        self._word_bits = word_bits
        self._fixed = set(code.parameters).difference(assigned_in(code.body))
        self._looked_up: dict[str, ast.stmt] = {}

    def function(self) -> ast.FunctionDef:
        body = self._block(self._code.body)
        result = definition(self._code, [*self._looked_up.values(), *body])
        for argument in result.args.args[bool(self._code.function.owner) :]:
            argument.annotation = load("int" if is_number(self._scope.variables[argument.arg]) else "object")
        result.returns = load(describe(self._code.result))
        result.decorator_list = [ast.Attribute(load("micropython"), "viper", ast.Load())]
        return result

    def _block(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        return list(map(self._statement, statements))

    def _statement(self, node: ast.stmt) -> ast.stmt:
        match node:
            case ast.Expr(ast.Call() as value):
                return ast.Expr(self._call(value))
            case ast.Assign([ast.Subscript(column, index)], value):
                cell = ast.Subscript(self._pointer(column), self._word(index), ast.Store())
                return assign(cell, self._word(value))
            case ast.Assign([ast.Attribute(owner, name) as target], value):
                place = ast.Attribute(self._object(owner), name, ast.Store())
                return assign(place, self._boxed(value, self._scope.kind(target)))
            case ast.Assign([target], value):
                return assign(target, self._word(value) if is_number(self._scope.kind(target)) else self._object(value))
            case ast.Return(ast.expr() as value):
                return ast.Return(self._boxed(value, self._code.result))
            case ast.If(condition, body, otherwise):
                return ast.If(self._truth(condition), self._block(body), self._block(otherwise))
            case ast.While(condition, body):
                return ast.While(self._truth(condition), self._block(body), [])
            case ast.For(variable, ast.Call(_, limits), body):
                return ast.For(variable, call("range", *map(self._word, limits)), self._block(body), [], lineno=0)
            case ast.AugAssign():
                raise self._code.function.refusal(node, "a hot function cannot add to an ordinary object's attribute")
        return node

    def _word(self, node: ast.expr) -> ast.expr:
        """As a machine word. A truth is 0 or 1."""
        if not is_number(self._scope.kind(node)):
            return call("int", self._object(node))
        match node:
            case ast.Constant(int(number)):
                return ast.Constant(int(number))
            case ast.Attribute(owner, name):
                return self._once(node, "", call("int", ast.Attribute(self._object(owner), name, ast.Load())))
            case ast.Subscript(column, index):
                return self._cell(column, self._word(index))
            case ast.UnaryOp(ast.USub(), operand):
                return ast.BinOp(ast.Constant(0), ast.Sub(), self._word(operand))
            case ast.BinOp(left, operator, right):
                return ast.BinOp(self._word(left), operator, self._word(right))
            case ast.BoolOp(operator, values):
                return ast.BoolOp(operator, list(map(self._word, values)))
            case ast.IfExp(condition, if_true, if_false):
                return ast.IfExp(self._truth(condition), self._word(if_true), self._word(if_false))
            case ast.Compare() | ast.UnaryOp():
                return ast.IfExp(self._truth(node), ast.Constant(1), ast.Constant(0))
            case ast.Call(ast.Name("bool"), [argument]):
                return ast.IfExp(self._truth(argument), ast.Constant(1), ast.Constant(0))
            case ast.Call(ast.Name("int"), [argument]):
                return self._word(argument)
            case ast.Call():
                return call("int", self._call(node))
        return node

    def _truth(self, node: ast.expr) -> ast.expr:
        match node:
            case ast.BoolOp(operator, values):
                return ast.BoolOp(operator, list(map(self._truth, values)))
            case ast.UnaryOp(ast.Not(), operand):
                return ast.UnaryOp(ast.Not(), self._truth(operand))
            case ast.Compare(left, [ast.Is() | ast.IsNot()] as comparisons):
                return ast.Compare(self._object(left), comparisons, [_NONE])
            case ast.Compare(left, comparisons, others):
                return ast.Compare(self._word(left), comparisons, list(map(self._word, others)))
        return self._word(node) if is_number(self._scope.kind(node)) else self._object(node)

    def _boxed(self, node: ast.expr, kind: Kind) -> ast.expr:
        """For a place where viper makes an object of a word by itself."""
        given = self._scope.kind(node)
        if BOOL in (kind, given) and kind != INT and is_number(given):
            return call("bool", self._word(node))
        return self._word(node) if is_number(given) or is_number(kind) else self._object(node)

    def _object(self, node: ast.expr) -> ast.expr:
        match node:
            case _ if is_number(self._scope.kind(node)):
                raise self._code.function.refusal(node, "a hot function cannot keep a number as an object")
            case ast.Attribute(owner, name):
                return self._once(node, "", ast.Attribute(self._object(owner), name, ast.Load()))
            case ast.Subscript(container, index):
                return ast.Subscript(self._object(container), self._word(index), ast.Load())
            case ast.BoolOp(operator, values):
                return ast.BoolOp(operator, list(map(self._object, values)))
            case ast.IfExp(condition, if_true, if_false):
                return ast.IfExp(self._truth(condition), self._object(if_true), self._object(if_false))
            case ast.Call():
                return self._call(node)
        return node

    def _call(self, node: ast.Call) -> ast.expr:
        arguments = [self._boxed(argument, self._scope.kind(argument)) for argument in arguments_of(node)]
        if isinstance(node.func, ast.Attribute):
            return ast.Call(ast.Attribute(arguments[0], node.func.attr, ast.Load()), arguments[1:], [])
        return ast.Call(node.func, arguments, [])

    def _pointer(self, node: ast.expr) -> ast.expr:
        column = self._scope.kind(node)
        assert isinstance(column, Column)
        if isinstance(node, ast.Attribute):
            cells: ast.expr = ast.Attribute(self._object(node.value), node.attr, ast.Load())
        else:
            cells = self._object(node)
        return self._once(node, "_cells", call(f"ptr{column.bits}", cells))

    def _cell(self, node: ast.expr, index: ast.expr) -> ast.expr:
        column = self._scope.kind(node)
        if not isinstance(column, Column):  # a constant tuple
            return call("int", ast.Subscript(node, index, ast.Load()))
        cell = ast.Subscript(self._pointer(node), index, ast.Load())
        spare = ast.Constant(self._word_bits - column.bits)
        if column.signed and spare.value:
            return ast.BinOp(ast.BinOp(cell, ast.LShift(), spare), ast.RShift(), spare)
        return cell

    def _once(self, node: ast.expr, suffix: str, value: ast.expr) -> ast.expr:
        if not self._usage.is_fixed_chain(node, self._scope, self._fixed):
            return value
        name = "_" + ast.unparse(node).replace(".", "__") + suffix
        self._looked_up.setdefault(name, assign(name, value))
        return load(name)
