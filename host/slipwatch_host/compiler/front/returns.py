"""Turns a function's `return`s into assignments, so that its code can stand in its caller."""

import ast
from collections.abc import Callable

from slipwatch_host.compiler.front.project import Function
from slipwatch_host.compiler.front.trees import assign, load, walk


def without_returns(
    function: Function, body: list[ast.stmt], result: str | None, new_flag: Callable[[], str]
) -> list[ast.stmt]:
    """Raises Untranslatable for a return from a loop."""

    def convert(statements: list[ast.stmt], flag: str | None) -> list[ast.stmt]:
        """`flag` is set where the function has returned."""
        at = next((index for index, statement in enumerate(statements) if has_return([statement])), None)
        if at is None:
            return statements
        before, node, after = statements[:at], statements[at], statements[at + 1 :]
        if isinstance(node, ast.Return):
            value = node.value or ast.Constant(None)
            kept = [assign(result, value)] if result else [ast.Expr(value)] if isinstance(value, ast.Call) else []
            return [*before, *kept, *([assign(flag, ast.Constant(True))] if flag else [])]
        if not isinstance(node, ast.If):
            raise function.refusal(node, "an inline function cannot return from a loop")
        if _always_returns(node.body) or _always_returns(node.orelse) or not after:
            return [*before, ast.If(node.test, convert(node.body + after, flag), convert(node.orelse + after, flag))]
        if flag is None:
            flag = new_flag()
            before = [*before, assign(flag, ast.Constant(False))]
        return [*before, *convert([node], flag), ast.If(load(flag), [], convert(after, flag))]

    return convert(body, None)


def has_return(statements: list[ast.stmt]) -> bool:
    return any(isinstance(node, ast.Return) for node in walk(statements))


def _always_returns(statements: list[ast.stmt]) -> bool:
    return any(
        isinstance(node, ast.Return)
        or (isinstance(node, ast.If) and _always_returns(node.body) and _always_returns(node.orelse))
        for node in statements
    )
