"""Writes a module again, with a target's own form of each marked function, and without the marks."""

import ast
import copy
from collections.abc import Callable, Collection

from slipwatch_host.compiler.front import Code, Front
from slipwatch_host.compiler.front.kinds import Symbol
from slipwatch_host.compiler.front.project import Function, Module
from slipwatch_host.compiler.front.trees import assign, assigned_in, clone, load, names_in, rewrite, symbol_of

Writer = Callable[[Function], ast.FunctionDef | None]  # None leaves the function out


def definition(code: Code, body: list[ast.stmt] | None = None) -> ast.FunctionDef:
    """Without annotations."""
    result = copy.copy(code.function.node)
    result.args = ast.arguments([], [ast.arg(name) for name in code.parameters], None, [], [], None, [])
    result.body = code.function.code if code.function.is_abstract else body or code.body or [ast.Pass()]
    result.decorator_list, result.returns = [], None
    return result


def write_module(front: Front, module: Module, write: Writer, elsewhere: Collection[Symbol] = ()) -> ast.Module:
    """`elsewhere`: what the target brings into the module by its own means."""
    needed: dict[str, Symbol] = {}

    def spelt(function: Function) -> ast.FunctionDef | None:
        def rule(node: ast.expr) -> ast.expr:
            symbol = symbol_of(node)
            if symbol is None:
                return node
            known = needed.setdefault(symbol.name, front.project.resolve(module, symbol.name) or symbol)
            if known != symbol or symbol.name in assigned_in([function.node]):
                raise function.refusal(function.node, f"a helper's `{symbol.name}` means something else here")
            return load(symbol.name)

        written = write(function)
        return written and rewrite(written, rule)

    body = [it for node in module.tree.body if (it := _statement(front, module, node, spelt))]
    missing = [it for name, it in needed.items() if not front.project.resolve(module, name)]
    at = ast.get_docstring(module.tree) is not None
    body[at:at] = [ast.ImportFrom(symbol.module, [ast.alias(symbol.name)], 0) for symbol in missing]
    used = set(names_in(body))

    def is_needed(symbol: Symbol) -> bool:
        return symbol not in elsewhere and (symbol.name in used or "__all__" in module.assignments)

    return ast.Module([it for node in body if (it := _with_imports(node, is_needed))], [])


def _statement(front: Front, module: Module, node: ast.stmt, write: Writer) -> ast.stmt | None:
    if isinstance(node, ast.FunctionDef):
        return write(module.functions[node.name])
    if isinstance(node, ast.ClassDef) and module.classes[node.name].compiled:
        methods, result = module.classes[node.name].methods, copy.copy(node)
        members = [write(methods[it.name]) if isinstance(it, ast.FunctionDef) else it for it in node.body]
        result.body, result.decorator_list = [member for member in members if member], []
        return result
    if isinstance(node, ast.Assign):
        return _with_its_value(front, module, node)
    return node


def as_written(function: Function) -> ast.FunctionDef:
    result = clone(function.node)
    if function.module.mark_of(function.node):
        result.decorator_list = []
    return result


def _with_its_value(front: Front, module: Module, node: ast.Assign) -> ast.stmt:
    """Constants become literals, which cost no time at import, and which the linker writes where they are used."""
    values = [front.project.constant(Symbol(module.name, name)) for name in assigned_in(node.targets)]
    if len(node.targets) > 1 or not values or None in values:
        return node
    value = tuple(values) if isinstance(node.targets[0], ast.Tuple) else values[0]
    return assign(node.targets[0], ast.parse(repr(value), mode="eval").body)


def _with_imports(node: ast.stmt, is_needed: Callable[[Symbol], bool]) -> ast.stmt | None:
    if not isinstance(node, ast.ImportFrom):
        return node
    names = [alias for alias in node.names if is_needed(Symbol(node.module or "", alias.name))]
    return ast.ImportFrom(node.module, names, node.level) if names else None
