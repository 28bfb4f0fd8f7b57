"""Imports the core's source so that every sum, product and shift in it is held to a board's small integers."""

import ast
import builtins
from importlib.machinery import SourceFileLoader

# They allocate anyway: for an event's attributes, or while a decoder builds its tables.
_FREE = ("slipwatch.events", "slipwatch.receivers")


class _Checking(ast.NodeTransformer):
    def visit_BinOp(self, node):
        place = ast.Constant(ast.unparse(node))
        return ast.Call(ast.Name("bounded", ast.Load()), [self.generic_visit(node), place], [])

    def visit_AugAssign(self, node):
        target = ast.parse(ast.unparse(node.target), mode="eval").body
        return self.visit(ast.Assign([node.target], ast.BinOp(target, node.op, node.value)))


def install():
    """Call it before the first import of slipwatch. Returns the set that will hold the expressions that went beyond."""
    beyond = set()
    plain_code = SourceFileLoader.get_code

    def bounded(value, place):
        if type(value) is int and not -(2**30) <= value < 2**30:
            beyond.add(place)
        return value

    def get_code(loader, name):
        if not name.startswith("slipwatch.") or name.startswith(_FREE):
            return plain_code(loader, name)
        tree = _Checking().visit(ast.parse(loader.get_source(name)))
        return compile(ast.fix_missing_locations(tree), loader.path, "exec")

    builtins.bounded = bounded
    SourceFileLoader.get_code = get_code
    return beyond
