"""Short names, and what a name in a function refers to."""

import ast
import keyword
import re
from collections.abc import Callable, Iterable
from string import ascii_letters
from typing import cast

from slipwatch_host.compiler.front.trees import is_store
from slipwatch_host.compiler.linking.sources import Source

_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


def short_names(sources: Iterable[Source]) -> list[str]:
    """Identifiers that the sources do not use, the shortest first."""
    taken = set(keyword.kwlist)
    for source in sources:
        for node in source.nodes:
            for field in ("id", "attr", "arg", "name", "asname"):
                taken.update(re.findall(r"\w+", getattr(node, field, None) or ""))
    candidates = [*ascii_letters, *(first + second for first in ascii_letters for second in ascii_letters)]
    return [name for name in candidates if name not in taken]


def parameters_of(function: ast.FunctionDef | ast.Lambda) -> list[ast.arg]:
    arguments = function.args
    starred = [argument for argument in (arguments.vararg, arguments.kwarg) if argument]
    return [*arguments.posonlyargs, *arguments.args, *arguments.kwonlyargs, *starred]


class FreeNames(ast.NodeTransformer):
    """Replaces each use of a name that is not bound in the functions, comprehensions or class around it."""

    def __init__(self, replacement: Callable[[ast.Name], ast.expr]) -> None:
        self._replacement = replacement
        self._bound: set[str] = set()
        self._members: set[str] = set()  # of the class whose body this is; its methods do not see them

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return node if node.id in self._bound or node.id in self._members else self._replacement(node)

    def visit(self, node: ast.AST) -> ast.AST:
        around = self._bound, self._members
        if isinstance(node, (ast.FunctionDef, ast.Lambda)):
            self.generic_visit(node.args)
            if isinstance(node, ast.FunctionDef):
                node.decorator_list = [cast(ast.expr, self.visit(decorator)) for decorator in node.decorator_list]
            body = node.body if isinstance(node, ast.FunctionDef) else [node.body]
            self._bound = self._bound | {parameter.arg for parameter in parameters_of(node)} | _bound_in(body)
            self._members = set()
            visited = [self.visit(part) for part in body]
            setattr(node, "body", visited if isinstance(node, ast.FunctionDef) else visited[0])  # noqa: B010
        elif isinstance(node, _COMPREHENSIONS):
            self._bound = self._bound | _bound_in([generator.target for generator in node.generators])
            self.generic_visit(node)
        elif isinstance(node, ast.ClassDef):
            self._members = _bound_in(node.body)
            self.generic_visit(node)
        else:
            node = super().visit(node)
        self._bound, self._members = around
        return node


def _bound_in(parts: Iterable[ast.AST]) -> set[str]:
    """By this scope itself."""
    names = set()
    for node in parts:
        if isinstance(node, (ast.Global, ast.Nonlocal)):
            raise NotImplementedError(f"the linker cannot follow `{ast.unparse(node)}`")
        if isinstance(node, ast.Name) and is_store(node):
            names.add(node.id)
        elif isinstance(node, ast.alias):
            names.add(node.asname or node.name.partition(".")[0])
        elif isinstance(node, (ast.FunctionDef, ast.ClassDef, ast.ExceptHandler)) and node.name:
            names.add(node.name)
        if not isinstance(node, (ast.FunctionDef, ast.ClassDef, ast.Lambda, *_COMPREHENSIONS)):
            names |= _bound_in(ast.iter_child_nodes(node))
    return names
