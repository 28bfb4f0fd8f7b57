"""Works out what is constant in an expression."""

import ast
import contextlib

from slipwatch_host.compiler.front.trees import Node, rewrite

_NEUTRAL_RIGHT = {ast.Add: 0, ast.Sub: 0, ast.Mult: 1, ast.FloorDiv: 1, ast.LShift: 0, ast.RShift: 0}


def fold(node: Node) -> Node:
    return rewrite(node, _folded)


def _folded(node: ast.expr) -> ast.expr:
    match node:
        case (
            ast.BinOp(ast.Constant(int()), _, ast.Constant(int()))
            | ast.UnaryOp(_, ast.Constant(int()))
            | ast.Compare(ast.Constant(int()), _, [ast.Constant(int())])
            | ast.Subscript(ast.Constant(), ast.Constant(int()), ast.Load())
            | ast.Call(ast.Name("ord" | "len"), [ast.Constant()], [])
        ):
            with contextlib.suppress(ArithmeticError, IndexError, ValueError):  # it may lie in a branch never taken
                return ast.Constant(eval(ast.unparse(node)))
        case ast.Subscript(ast.Constant(table), index, ast.Load()) if _fits_bytes(table):
            return ast.Subscript(ast.Constant(bytes(table)), index, ast.Load())  # type: ignore[arg-type]
        case ast.IfExp(ast.Constant(condition), if_true, if_false):
            return if_true if condition else if_false
        case ast.BinOp(left, operator, ast.Constant(int(number))):
            return _by_constant(left, operator, number) or node
    return node


def _fits_bytes(table: object) -> bool:
    """Bytes are smaller than a tuple, and quicker to read."""
    return isinstance(table, tuple) and all(item in range(256) for item in table)


def _by_constant(left: ast.expr, operator: ast.operator, number: int) -> ast.expr | None:
    """Boards divide slowly. As Python rounds down, a shift or a mask is the same for negative numbers too."""
    if _NEUTRAL_RIGHT.get(type(operator)) == number:
        return left
    if number > 1 and not number & number - 1:
        if isinstance(operator, ast.FloorDiv):
            return ast.BinOp(left, ast.RShift(), ast.Constant(number.bit_length() - 1))
        if isinstance(operator, ast.Mod):
            return ast.BinOp(left, ast.BitAnd(), ast.Constant(number - 1))
    return None
