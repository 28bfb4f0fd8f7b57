"""Small tools for syntax trees."""

import ast
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

from slipwatch_host.compiler.front.kinds import Symbol

Node = TypeVar("Node", bound=ast.AST)
Rule = Callable[[ast.expr], ast.expr]


def rewrite(node: Node, rule: Rule) -> Node:
    """A copy in which each expression has gone through the rule, the innermost first."""
    result = _shallow(node)
    for field in node._fields:
        value = getattr(node, field, None)
        if isinstance(value, list):
            setattr(result, field, [rewrite(item, rule) if isinstance(item, ast.AST) else item for item in value])
        elif isinstance(value, ast.AST) and value._fields:
            setattr(result, field, rewrite(value, rule))
    if isinstance(result, ast.expr):
        replaced = rule(result)
        return ast.copy_location(replaced, node) if replaced is not result else result  # type: ignore[return-value]
    return result


def clone(node: Node) -> Node:
    """Five times as fast as copy.deepcopy."""
    return rewrite(node, lambda part: part)


def _shallow(node: Node) -> Node:
    result = type(node).__new__(type(node))
    result.__dict__.update(node.__dict__)
    return result


def substitute(node: Node, values: Mapping[str, ast.expr]) -> Node:
    """A name that is assigned to can only be replaced by another name."""

    def rule(part: ast.expr) -> ast.expr:
        if not (isinstance(part, ast.Name) and part.id in values):
            return part
        value = values[part.id]
        return ast.Name(value.id, part.ctx) if isinstance(value, ast.Name) else _shallow(value)

    return rewrite(node, rule)


def walk(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """As ast.walk on each, but for the contexts and operators, and in a third of the time."""
    for node in nodes:
        parts = [node]
        for part in parts:
            for field in part._fields:
                value = getattr(part, field, None)
                if type(value) is list:
                    parts += [item for item in value if isinstance(item, ast.AST)]
                elif isinstance(value, ast.AST) and value._fields:
                    parts.append(value)
        yield from parts


def is_store(node: ast.AST) -> bool:
    return isinstance(getattr(node, "ctx", None), ast.Store)


def names_in(nodes: Iterable[ast.AST]) -> list[str]:
    return [part.id for part in walk(nodes) if isinstance(part, ast.Name)]


def assigned_in(nodes: Iterable[ast.AST]) -> list[str]:
    return [part.id for part in walk(nodes) if isinstance(part, ast.Name) and is_store(part)]


def load(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(load(name), list(arguments), [])


def assign(target: str | ast.expr, value: ast.expr) -> ast.Assign:
    return ast.Assign([ast.Name(target, ast.Store()) if isinstance(target, str) else target], value, lineno=0)


def pairs_of(statement: ast.Assign) -> Iterator[tuple[ast.expr, ast.expr]]:
    """Each target with its value, where tuples are written out on both sides."""
    for target in statement.targets:
        if isinstance(target, ast.Tuple) and isinstance(statement.value, ast.Tuple):
            yield from zip(target.elts, statement.value.elts, strict=False)
        else:
            yield target, statement.value


def global_name(symbol: Symbol) -> ast.Name:
    """Spelt so that it means the same in every module, and meets no variable."""
    return load(f"{symbol.module}:{symbol.name}")


def symbol_of(node: ast.AST) -> Symbol | None:
    return Symbol(*node.id.split(":")) if isinstance(node, ast.Name) and ":" in node.id else None


def unparse(module: ast.Module) -> str:
    """ast.unparse would write `a, b = (b, a)`, for which MicroPython allocates a tuple."""
    module = ast.fix_missing_locations(clone(module))
    for node in ast.walk(module):
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple) and len(node.value.elts) > 1:
            node.value = load(ast.unparse(node.value)[1:-1])
    return ast.unparse(module) + "\n"
