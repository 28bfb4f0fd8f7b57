"""Gives attributes, methods and parameters short names. Those that never meet in one class share a name."""

import array
import ast
import io
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from socket import socket
from types import GeneratorType

from slipwatch_host.compiler.front.trees import is_store
from slipwatch_host.compiler.linking.names import FreeNames, parameters_of
from slipwatch_host.compiler.linking.sources import Source, defined_by, is_ours

# The kinds of object that portable code meets, and the modules that give no others.
_BUILT_IN_TYPES = (bytearray, dict, int, list, memoryview, range, set, slice, str, OSError, GeneratorType)
_COMMON_TYPES = (*_BUILT_IN_TYPES, array.array, io.FileIO, socket)
_COMMON_MODULES = {"array", "gc", "json", "os", "struct", "sys"}
_BLOCK_DEVICE = {"readblocks", "writeblocks", "ioctl"}  # the firmware calls these
_REFLECTION = {"delattr", "getattr", "hasattr", "setattr"}


class Members:
    def __init__(self, sources: Mapping[str, Source], exported: set[str], names: Sequence[str]) -> None:
        self._names = names
        self._public = sources["slipwatch"].listed
        nodes = [node for source in sources.values() for node in source.nodes]
        self._keywords = {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}
        classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
        kept = exported | _BLOCK_DEVICE | {name for kind in _COMMON_TYPES for name in dir(kind)}
        kept |= {name for source in sources.values() for name in _outside_names(source)}
        kept |= {name for node in classes if node.name in self._public for name in _members(node)}
        uses = Counter(node.attr for node in nodes if isinstance(node, ast.Attribute))
        self.spelling = _share_names(classes, kept, uses, names)

    def shorten(self, bundle: ast.Module) -> None:
        for node in ast.walk(bundle):
            if isinstance(node, ast.Attribute):
                node.attr = self.spelling.get(node.attr, node.attr)
        for statement in bundle.body:
            if isinstance(statement, ast.ClassDef):
                _rename_in_class(statement, self.spelling)
            if getattr(statement, "name", "") not in self._public:
                for function in ast.walk(statement):
                    if isinstance(function, ast.FunctionDef):
                        _shorten_parameters(function, self._keywords, self._names)


def _members(node: ast.ClassDef) -> list[str]:
    stored = [
        part.attr
        for part in ast.walk(node)
        if isinstance(part, ast.Attribute) and is_store(part) and ast.unparse(part.value) == "self"
    ]
    return [name for statement in node.body for name in defined_by(statement)] + stored


def _outside_names(source: Source) -> set[str]:
    """Those that it may give to getattr(), or find on an object of the firmware or a library."""
    nodes = source.nodes
    modules = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    modules |= {node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)}
    portable = is_ours(source.name) and all(is_ours(module) or module in _COMMON_MODULES for module in modules)
    reflects = any(isinstance(node, ast.Name) and node.id in _REFLECTION for node in nodes)
    names = set()
    for node in nodes:
        if reflects and isinstance(node, ast.Constant) and isinstance(node.value, str):
            names.update(node.value.split())
        elif isinstance(node, ast.Attribute):
            of_a_module = ast.unparse(node.value).partition(".")[0] in modules
            if of_a_module or not (portable or node.attr.startswith("_")):
                names.add(node.attr)
    return names


def _share_names(
    classes: Sequence[ast.ClassDef], kept: set[str], uses: Counter[str], names: Sequence[str]
) -> dict[str, str]:
    """The most used come first, as bytecode refers to a module's first 128 names by one byte."""
    members = {node: set(_members(node)) for node in classes}
    neighbours: defaultdict[str, set[str]] = defaultdict(set)
    for node in classes:
        together = {name for ancestor in _lineage(node, classes) for name in members[ancestor]}
        for name in together:
            neighbours[name] |= together
    spelling: dict[str, str] = {}
    for name in sorted(neighbours.keys() - kept, key=lambda name: (-uses[name], name)):
        if not name.startswith("__"):
            taken = {spelling.get(neighbour) for neighbour in neighbours[name]}
            spelling[name] = next(short for short in names if short not in taken)
    return spelling


def _lineage(node: ast.ClassDef, classes: Sequence[ast.ClassDef]) -> list[ast.ClassDef]:
    bases = [other for other in classes if other.name in map(ast.unparse, node.bases)]
    return [node, *(ancestor for base in bases for ancestor in _lineage(base, classes))]


def _rename_in_class(node: ast.ClassDef, spelling: Mapping[str, str]) -> None:
    bound: set[str] = set()
    for statement in node.body:
        evaluated = statement.args if isinstance(statement, ast.FunctionDef) else statement
        names = [part for part in ast.walk(evaluated) if isinstance(part, ast.Name)]
        if bound & {name.id for name in names if not is_store(name)}:
            raise NotImplementedError(f"the linker cannot follow the names in `{ast.unparse(evaluated)}`")
        bound.update(spelt for name in defined_by(statement) for spelt in (name, spelling.get(name, name)))
        for name in filter(is_store, names):
            name.id = spelling.get(name.id, name.id)
        if isinstance(statement, ast.FunctionDef):
            statement.name = spelling.get(statement.name, statement.name)


def _shorten_parameters(function: ast.FunctionDef, keywords: set[str], names: Sequence[str]) -> None:
    """To names that it uses for nothing else."""
    taken = {node.id for node in ast.walk(function) if isinstance(node, ast.Name)}
    parameters = [parameter for parameter in parameters_of(function) if parameter.arg not in {"self", *keywords}]
    spelling = {
        parameter.arg: short
        for parameter, short in zip(parameters, (name for name in names if name not in taken), strict=False)
    }
    for parameter in parameters:
        parameter.arg = spelling[parameter.arg]
    for statement in function.body:
        FreeNames(lambda node: ast.Name(spelling.get(node.id, node.id), node.ctx)).visit(statement)
