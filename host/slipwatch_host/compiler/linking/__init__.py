"""Links the sources into a few modules with short names, since stock MicroPython keeps all code and names on its heap.

The result is Python again, and behaves alike. docs/internals.md lists what it asks of the sources.
"""

import ast
from collections.abc import Iterable, Sequence

from slipwatch_host.compiler.front.kinds import Symbol
from slipwatch_host.compiler.front.trees import clone, unparse
from slipwatch_host.compiler.linking.bundles import Bundler
from slipwatch_host.compiler.linking.members import Members
from slipwatch_host.compiler.linking.names import short_names
from slipwatch_host.compiler.linking.sources import Source

__all__ = ["Program", "Source"]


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

    def text(self, bundle: ast.Module) -> str:
        """Only here do the members get their short names."""
        bundle = clone(bundle)
        self._members.shorten(bundle)
        return unparse(bundle)

    def parts(self, entry: str) -> list[str]:
        """The modules in that bundle."""
        return self._bundler.parts[entry]

    def member(self, name: str) -> str:
        return self._members.spelling.get(name, name)

    def spelling(self, entry: str, symbol: Symbol) -> str:
        return self._bundler.spelling[entry][symbol]

    def is_exported(self, symbol: Symbol) -> bool:
        """Code outside the program may use it."""
        return symbol in self._bundler.exports
