"""Links the sources into a few modules with short names, since stock MicroPython keeps all code and names on its heap.

The result is Python again, and behaves alike. docs/internals.md lists what it asks of the sources.
"""

import ast
import copy
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from slipwatch_host.compiler.linking.bundles import Bundler
from slipwatch_host.compiler.linking.members import Members
from slipwatch_host.compiler.linking.names import short_names
from slipwatch_host.compiler.linking.sources import Source, Symbol, is_viper

__all__ = ["Program", "Source", "is_viper"]


class Uses(NamedTuple):
    globals: set[str]
    members: set[str]


class Program:
    """`resident` modules are loaded in that order, and lend their parts to all later ones. `on_demand` are the
    modules that no import statement names. Each bundle stands in for the module whose name it has.
    """

    def __init__(self, sources: Iterable[Source], resident: Sequence[str], on_demand: Sequence[str]) -> None:
        self.sources = {source.name: source for source in sources}
        names = short_names(self.sources.values())
        self._bundler = Bundler(self.sources, resident, on_demand, names)
        self._members = Members(self.sources, self._bundler.exported, names)
        self.bundles = {entry: self._bundler.bundle(entry) for entry in self._bundler.entries}
        self.called_with_keywords = {
            ast.unparse(node.func).rpartition(".")[2]
            for source in self.sources.values()
            for node in source.nodes
            if isinstance(node, ast.Call) and node.keywords
        }

    def text(self, bundle: ast.Module) -> str:
        """Only here do the members get their short names."""
        bundle = ast.fix_missing_locations(copy.deepcopy(bundle))
        self._members.shorten(bundle)
        for node in ast.walk(bundle):
            # ast.unparse would write `a, b = (b, a)`, for which MicroPython allocates a tuple.
            if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple) and len(node.value.elts) > 1:
                node.value = ast.Name(ast.unparse(node.value)[1:-1])
        return ast.unparse(bundle)

    def member(self, name: str) -> str:
        return self._members.spelling.get(name, name)

    def origins(self, entry: str) -> dict[str, Symbol]:
        """Of the bundle's globals."""
        return {name: symbol for symbol, name in self._bundler.spelling[entry].items()}

    def uses(self, entry: str, bundle: ast.Module) -> Uses:
        """What that part of a bundle may use of it, and other bundles, which leave its private members alone."""
        nodes = list(ast.walk(bundle))
        variables = self._bundler.exported | {node.id for node in nodes if isinstance(node, ast.Name)}
        for node in (node for other in self.bundles.values() for node in other.body):
            if isinstance(node, ast.ImportFrom) and node.module == entry:
                variables.update(alias.name for alias in node.names)
        for module in self.sources.keys() - self._bundler.parts[entry]:
            outside = self.sources[module].nodes
            nodes += [node for node in outside if isinstance(node, ast.Attribute) and not node.attr.startswith("_")]
        return Uses(variables, {node.attr for node in nodes if isinstance(node, ast.Attribute)})
