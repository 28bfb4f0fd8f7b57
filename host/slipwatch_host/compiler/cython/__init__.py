"""For the host: the marked code as Cython wants it, with .pxd files that declare its types.

Importing fifty extension modules would take a fifth of a short scan. So the core's marked modules are merged into one,
which takes the place of the package's __init__.py, and publishes each under its own name.
"""

import ast
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from graphlib import TopologicalSorter
from pathlib import Path
from typing import NamedTuple

from slipwatch_host.compiler.cython.pointers import INSIDE, view_type, with_pointers
from slipwatch_host.compiler.front import Front
from slipwatch_host.compiler.front.kinds import BOOL, BYTES, INT, OBJECT, Column, Kind, Symbol
from slipwatch_host.compiler.front.project import HOT, INLINE, Class, Function, Module, has_marks
from slipwatch_host.compiler.front.trees import symbol_of, unparse, walk
from slipwatch_host.compiler.front.writing import as_written, definition, write_module
from slipwatch_host.compiler.linking.names import FreeNames
from slipwatch_host.compiler.linking.sources import defined_by

CORE = "slipwatch"
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,
    "infer_types": False,  # the front end has declared all that can be
    "binding": False,  # functions without Python's introspection are quicker to import
    "auto_pickle": False,
    "initializedcheck": False,  # an array that is not yet assigned has no length, so the bounds check catches it
    "wraparound": False,  # a negative index is out of bounds, as on a board
    "show_performance_hints": False,
}
_HEADING = "cimport cython\nfrom libc.stdint cimport int64_t\n" + INSIDE
_FAILURES: dict[Kind, str] = {INT: " except? -1", BOOL: " except -1"}
_PUBLISH = """
import sys

import cython

_published = []

def _publish(name, names, spellings):
    module = sys.modules[name] = type(sys)(name)
    module.__file__ = __file__
    module.__dict__.update(zip(names.split(), map(globals().get, spellings.split())))
    _published.append(name)

def _bind_to_packages():
    for name in _published:
        package, _, own = name.rpartition(".")
        vars(__import__(package, fromlist=["__name__"])).setdefault(own, sys.modules[name])
"""


class Translation(NamedTuple):
    source: str
    declarations: str


def translate_modules(files: Mapping[str, Path], core: str = CORE) -> dict[str, Translation]:
    """By extension module. Those outside the package `core` stay apart."""
    front = Front(files, [name for name, file in files.items() if has_marks(file)], for_board=False)
    merged = _in_order([module for name, module in front.modules.items() if name.startswith(core + ".")])
    names = Counter(name for module in merged for name in _top_level_names(module))
    spelling = {
        Symbol(module.name, name): name if names[name] == 1 else f"{name}_of_{module.name.replace('.', '_')}"
        for module in merged
        for name in _top_level_names(module)
    }
    # The core's integers are small. The host's own may need 64 bits on any machine.
    result = {core + ".__init__": _Extension(front, core, spelling, "Py_ssize_t").merge(merged)}
    for module in front.modules.values():
        if module not in merged:
            result[module.name] = _Extension(front, core, spelling, "int64_t").alone(module)
    return result


def _in_order(modules: list[Module]) -> list[Module]:
    by_name = {module.name: module for module in modules}
    needs = {it.name: [symbol.module for symbol in it.imported.values() if symbol.module in by_name] for it in modules}
    return [by_name[name] for name in TopologicalSorter(needs).static_order()]


def _top_level_names(module: Module) -> list[str]:
    return [*module.functions, *module.classes, *module.assignments]


def _is_declared(function: Function) -> bool:
    return function.mark not in ("", INLINE)


class _Extension:
    def __init__(self, front: Front, core: str, spelling: Mapping[Symbol, str], integer: str) -> None:
        self._front = front
        self._core = core
        self._spelling = spelling
        self._scalars: dict[Kind, str] = {INT: integer, BOOL: "bint", OBJECT: "object", BYTES: "bytes"}
        self._from_core: set[Symbol] = set()

    def merge(self, modules: list[Module]) -> Translation:
        """Each is published as soon as it is complete, since the unmarked ones between them import it."""
        body = ast.parse(_PUBLISH).body
        for module in modules:
            statements = self._respelt(module, write_module(self._front, module, self._write, self._spelling).body)
            defined = {name for statement in statements for name in defined_by(statement)}
            names = [name for name in _top_level_names(module) if self._spell(Symbol(module.name, name)) in defined]
            spellings = [self._spell(Symbol(module.name, name)) for name in names]
            body += statements + ast.parse(f"_publish{(module.name, ' '.join(names), ' '.join(spellings))}").body
        # Last, or a package's own imports would load the sources of modules that are not published yet.
        body += ast.parse("_bind_to_packages()").body
        package = self._front.project.module(self._core).tree
        documented = ast.get_docstring(package) is not None
        body = [*package.body[:documented], *body, *package.body[documented:]]
        return Translation(unparse(ast.Module(body, [])), "\n".join([_HEADING, *self._declarations(modules), ""]))

    def alone(self, module: Module) -> Translation:
        declarations = list(self._declarations([module]))
        for function in (function for function in module.all_functions() if function.mark):
            for symbol in filter(None, map(symbol_of, walk(self._front.code(function).body))):
                callee = self._front.project.function(symbol)
                if callee and _is_declared(callee) and symbol in self._spelling:
                    self._from_core.add(symbol)
        cimports = [f"from {self._core} cimport {self._spell(it)} as {it.name}" for it in sorted(self._from_core)]
        source = write_module(self._front, module, self._write, self._from_core)
        source.body.insert(bool(ast.get_docstring(source)), ast.Import([ast.alias("cython")]))
        return Translation(unparse(source), "\n".join([_HEADING, *cimports, *declarations, ""]))

    def _write(self, function: Function) -> ast.FunctionDef | None:
        if _is_declared(function):
            return definition(self._front.code(function), self._lowered(function)[0])
        if function.mark:
            return None if self._is_private(function) else definition(self._front.code(function))
        return as_written(function)

    def _lowered(self, function: Function) -> tuple[list[ast.stmt], dict[str, str]]:
        """Its body, and the types of its variables."""
        code = self._front.code_without_built_ins(function)
        body, pointers = with_pointers(code, self._front.usage) if function.mark == HOT else (code.body, {})
        return body, {variable: self._type(kind) for variable, kind in code.scope.variables.items()} | pointers

    def _is_private(self, function: Function) -> bool:
        return function.name.startswith("_") and not self._front.usage.function_is_shared(function)

    def _spell(self, symbol: Symbol) -> str:
        return self._spelling.get(symbol, symbol.name)

    def _respelt(self, module: Module, statements: list[ast.stmt]) -> list[ast.stmt]:
        borrowed = self._borrowed(module)

        def replacement(node: ast.Name) -> ast.expr:
            symbol = self._front.project.resolve(module, node.id) or borrowed.get(node.id)
            return ast.Name(self._spell(symbol), node.ctx) if symbol else node

        statements = ast.parse(unparse(ast.Module(statements, []))).body
        for statement in statements:
            FreeNames(replacement).visit(statement)
            if isinstance(statement, (ast.FunctionDef, ast.ClassDef)):
                statement.name = self._spell(Symbol(module.name, statement.name))
        return statements

    def _borrowed(self, module: Module) -> dict[str, Symbol]:
        """What its functions use, through the helpers of other modules too."""
        bodies = (self._front.code(function).body for function in module.all_functions() if function.mark)
        return {symbol.name: symbol for body in bodies for symbol in map(symbol_of, walk(body)) if symbol}

    def _declarations(self, modules: Iterable[Module]) -> Iterator[str]:
        for module in modules:
            for each in module.classes.values():
                yield from self._class(each) if each.compiled else ()
            for function in filter(_is_declared, module.functions.values()):
                yield from self._function(function, self._spell(Symbol(module.name, function.name)))

    def _class(self, each: Class) -> Iterator[str]:
        bases = [self._type(base.symbol) for base in self._front.project.lineage(each.symbol)[1:2]]
        if not (bases or self._front.usage.descendants(each.symbol)):  # Cython lets no final class override
            yield "@cython.final"
        yield f"cdef class {self._spell(each.symbol)}{f'({bases[0]})' if bases else ''}:"
        for field in self._front.types.own_fields(each.symbol).values():
            yield f"    cdef {'' if field.name.startswith('_') else 'public '}{self._type(field.kind)} {field.name}"
        for method in filter(_is_declared, each.methods.values()):
            yield from ("    " + line for line in self._function(method, method.name))

    def _function(self, function: Function, name: str) -> Iterator[str]:
        code, types = self._front.code(function), self._lowered(function)[1]
        variables = [f"{variable}={it}" for variable, it in types.items() if variable not in code.parameters]
        if variables:
            yield f"@cython.locals({', '.join(variables)})"
        parameters = [it if it == "self" else f"{types[it]} {it}" for it in code.parameters]
        keyword = "cdef" if self._is_private(function) else "cpdef"
        yield f"{keyword} {self._type(code.result)} {name}({', '.join(parameters)}){_FAILURES.get(code.result, '')}"

    def _type(self, kind: Kind) -> str:
        if isinstance(kind, Symbol):
            self._from_core.update(self._spelling.keys() & {kind})
            return self._spell(kind)
        return view_type(kind) if isinstance(kind, Column) and kind != BYTES else self._scalars[kind]
