"""Removes variables that only stand for a column or an instance, like `table = self.table`.

Each target then finds the cheapest way to it, also in the helpers that are written out there.
"""

import ast
from collections import Counter

from slipwatch_host.compiler.front.checking import Code
from slipwatch_host.compiler.front.kinds import Scalar
from slipwatch_host.compiler.front.trees import assigned_in, pairs_of, substitute, walk
from slipwatch_host.compiler.front.usage import Usage


def without_aliases(code: Code, usage: Usage) -> list[ast.stmt]:
    assignments = Counter(assigned_in(code.body))
    fixed = [name for name in code.parameters if not assignments[name]]
    aliases: dict[str, ast.expr] = {}
    for statement in walk(code.body):
        for target, value in pairs_of(statement) if isinstance(statement, ast.Assign) else ():
            if isinstance(target, ast.Name) and assignments[target.id] == 1 and target.id not in code.parameters:
                value = substitute(value, aliases)
                if not isinstance(code.scope.kind(value), Scalar) and usage.is_fixed_chain(value, code.scope, fixed):
                    aliases[target.id] = value
    return [substitute(statement, aliases) for statement in _unassigned(code.body, set(aliases))]


def _unassigned(statements: list[ast.stmt], aliases: set[str]) -> list[ast.stmt]:
    result: list[ast.stmt] = []
    for node in statements:
        if isinstance(node, ast.Assign) and aliases.intersection(assigned_in(node.targets)):
            pairs = [(target, value) for target, value in pairs_of(node) if ast.unparse(target) not in aliases]
            if pairs:
                targets, values = (ast.Tuple(list(side)) for side in zip(*pairs, strict=True))
                result.append(ast.copy_location(ast.Assign([targets], values), node))
        elif isinstance(node, (ast.If, ast.While, ast.For)):
            fields = dict(ast.iter_fields(node))
            fields |= {"body": _unassigned(node.body, aliases), "orelse": _unassigned(node.orelse, aliases)}
            result.append(ast.copy_location(type(node)(**fields), node))
        else:
            result.append(node)
    return result
