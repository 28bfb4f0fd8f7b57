"""Merges each module that is loaded on its own with all that it imports, and writes constants where they are used."""

import ast
from collections.abc import Mapping, Sequence

from slipwatch_host.compiler.front.kinds import Symbol
from slipwatch_host.compiler.front.trees import clone
from slipwatch_host.compiler.linking.names import FreeNames
from slipwatch_host.compiler.linking.sources import Source, defined_by, is_ours

_LITERAL = (ast.Constant, ast.Tuple, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Load)


class Bundler:
    """A module that several bundles need lies in the first resident one. Without such a one, each has a copy."""

    def __init__(
        self, sources: Mapping[str, Source], resident: Sequence[str], on_demand: Sequence[str], names: Sequence[str]
    ) -> None:
        self._sources = sources
        self._short_names = names
        self.entries = list(dict.fromkeys([*resident, *on_demand, *self._named_modules()]))
        self._home = {entry: entry for entry in self.entries}
        self.parts: dict[str, list[str]] = {}
        for entry in self.entries:
            self.parts[entry] = self._gather(entry, [])
            if entry in resident:
                self._home |= dict.fromkeys(self.parts[entry], entry)
        self.exports = {
            self._origin(Symbol(entry, name))
            for entry in self.entries
            for name in sources[entry].listed + sources[entry].defined
            if not name.startswith("_") or name.endswith("__")
        }
        self.exported = {name for _, name in self.exports}
        self._constants: dict[Symbol, ast.expr | None] = {}
        self.spelling: dict[str, dict[Symbol, str]] = {entry: {} for entry in self.entries}

    def bundle(self, entry: str) -> ast.Module:
        body = [statement for part in self.parts[entry] for statement in self._statements(part, entry)]
        imports: list[ast.stmt] = []
        for (module, name), spelling in list(self.spelling[entry].items()):
            if name not in self._sources[module].defined:  # a module itself
                imports.append(ast.ImportFrom(module, [ast.alias(name, spelling)], 0))
            elif module not in self.parts[entry]:
                home = self._home[module]
                imports.append(ast.ImportFrom(home, [ast.alias(self._spell(Symbol(module, name), home), spelling)], 0))
        return ast.Module(imports + body, [])

    def _named_modules(self) -> list[str]:
        """Those imported late, or as a whole."""
        found = []
        for source in self._sources.values():
            found += [f"{module}.{name}" for module, name in source.imported.values()]
            for node in source.nodes:
                if isinstance(node, ast.ImportFrom) and is_ours(module := node.module or ""):
                    whole = [f"{module}.{alias.name}" for alias in node.names]
                    found += whole if self._sources.keys() >= set(whole) else [module]
        return [module for module in found if module in self._sources]

    def _gather(self, module: str, parts: list[str]) -> list[str]:
        """Adds the module after those that it imports, unless they are at home elsewhere."""
        for needed, name in self._sources[module].imported.values():
            if needed not in parts and needed not in self._home and f"{needed}.{name}" not in self._sources:
                self._gather(needed, parts)
        parts.append(module)
        return parts

    def _origin(self, symbol: Symbol) -> Symbol:
        module, name = symbol
        imported = self._sources[module].imported
        return self._origin(imported[name]) if name in imported else symbol

    def _statements(self, module: str, entry: str) -> list[ast.stmt]:
        source = self._sources[module]

        def replacement(node: ast.Name) -> ast.expr:
            if node.id not in source.imported and node.id not in source.defined:
                return node
            symbol = self._origin(Symbol(module, node.id))
            constant = self._constant(symbol) if isinstance(node.ctx, ast.Load) else None
            return clone(constant) if constant else ast.Name(self._spell(symbol, entry), node.ctx)

        statements = []
        for statement in map(clone, source.body):
            symbols = [Symbol(module, name) for name in defined_by(statement)]
            if symbols and all(map(self._constant, symbols)):
                continue
            FreeNames(replacement).visit(statement)
            if isinstance(statement, (ast.FunctionDef, ast.ClassDef)):
                statement.name = self._spell(symbols[0], entry)
            statements.append(statement)
        return statements

    def _spell(self, symbol: Symbol, entry: str) -> str:
        spelling = self.spelling[entry]
        if symbol not in spelling:
            kept = symbol in self.exports and symbol[0] in self.parts[entry]
            spelling[symbol] = symbol[1] if kept else self._short_names[len(spelling)]
        return spelling[symbol]

    def _constant(self, symbol: Symbol) -> ast.expr | None:
        """Its value, if it is made of literals and other constants, and nobody outside can change it."""
        if symbol not in self._constants:
            module, name = symbol
            self._constants[symbol] = None
            source = self._sources[module]

            def replacement(node: ast.Name) -> ast.expr:
                return self._constant(self._origin(Symbol(module, node.id))) or node

            for statement in source.body if source.defined.count(name) == 1 and symbol not in self.exports else ():
                if isinstance(statement, ast.Assign) and name in defined_by(statement):
                    value = FreeNames(replacement).visit(clone(statement.value))
                    if all(isinstance(node, _LITERAL) for node in ast.walk(value)):
                        values: dict[str, object] = {}
                        exec(f"{' = '.join(map(ast.unparse, statement.targets))} = {ast.unparse(value)}", values)
                        self._constants[symbol] = ast.parse(repr(values[name]), mode="eval").body
        return self._constants[symbol]
