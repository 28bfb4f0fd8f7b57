"""The types that the .pxd files give to Cython. A kind is one of those below, or the name of a declared class."""

import ast
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from slipwatch_host.compiler.linking.sources import Source, Symbol, is_store

INT, BOOL, OBJECT = "int", "bool", "object"
POINTERS = {"ptr8": "i8", "ptr16": "i16", "ptr32": "i32"}  # with the type of a cell

_KINDS = {
    **dict.fromkeys(("int", "long", "long long"), INT),  # all have 32 bits here: no buffer on a board needs more
    **dict.fromkeys(("", "object", "list", "str"), OBJECT),
    "bint": BOOL,
    "unsigned char[::1]": "ptr8",
    "unsigned short[::1]": "ptr16",
    "int[::1]": "ptr32",
}
_CLASS = re.compile(r"cdef class (\w+)(?:\((\w+)\))?:")
_FUNCTION = re.compile(r"( *)cp?def (.*?) ?(\w+)\((.*)\).*")
_ATTRIBUTES = re.compile(r" +cdef (?:public )?(.+?) (\w+(?:, \w+)*)")


class Signature(NamedTuple):
    parameters: list[str]
    result: str


@dataclass
class _Class:
    base: str | None
    attributes: dict[str, str] = field(default_factory=dict)
    methods: dict[str, Signature] = field(default_factory=dict)


class Declarations:
    def __init__(self, texts: Mapping[str, str], sources: Iterable[Source]) -> None:
        """`texts` are the .pxd files, by module."""
        self.functions: dict[Symbol, Signature] = {}
        self._classes: dict[str, _Class] = {}
        self._modules: dict[str, str] = {}
        for module, text in texts.items():
            self._read(module, text)
        self._defined: set[tuple[str, str]] = set()  # classes and their methods, declared or not
        self._rebound: set[tuple[str | None, str]] = set()  # after construction; None if the class is unknown
        for source in sources:
            for node in source.body:
                owner = node.name if isinstance(node, ast.ClassDef) and self._is_declared(source, node) else None
                for function in node.body if isinstance(node, ast.ClassDef) else [node]:
                    self._note(function, owner)

    def method(self, symbol: Symbol, name: str) -> Signature | None:
        """If that very class declares it."""
        module, owner = symbol
        return self._classes[owner].methods.get(name) if self._modules.get(owner) == module else None

    def only_definer(self, kind: str, name: str) -> str | None:
        """The class whose method every object of that kind has. None if a subclass has its own."""
        if any(kind in self._lineage(other) and other != kind for other, method in self._defined if method == name):
            return None
        return next((owner for owner in self._lineage(kind) if (owner, name) in self._defined), None)

    def attribute(self, kind: str, name: str) -> tuple[str, bool]:
        """Its kind, and whether it stays as the constructor left it."""
        for owner in self._lineage(kind):
            if name in self._classes[owner].attributes:
                relatives = [None, *(other for other in self._classes if owner in self._lineage(other))]
                return self._classes[owner].attributes[name], not any((it, name) in self._rebound for it in relatives)
        return OBJECT, False

    def _lineage(self, kind: str | None) -> Iterator[str]:
        while kind in self._classes:
            yield kind
            kind = self._classes[kind].base

    def _read(self, module: str, text: str) -> None:
        owner = ""
        for line in text.splitlines():
            if match := _CLASS.fullmatch(line):
                owner = match[1]
                if owner in self._classes:
                    raise NotImplementedError(f"two declared classes are named {owner}")
                self._classes[owner], self._modules[owner] = _Class(match[2]), module
            elif match := _FUNCTION.fullmatch(line):
                indented, result, name, parameters = match.groups()
                kinds = [owner if it == "self" else _kind(it.rpartition(" ")[0]) for it in parameters.split(", ")]
                if indented:
                    self._classes[owner].methods[name] = Signature(kinds, _kind(result))
                else:
                    self.functions[module, name] = Signature(kinds, _kind(result))
            elif match := _ATTRIBUTES.fullmatch(line):
                self._classes[owner].attributes |= dict.fromkeys(match[2].split(", "), _kind(match[1]))

    def _is_declared(self, source: Source, node: ast.ClassDef) -> bool:
        declared = self._modules.get(node.name) == source.name
        if not declared and any(ast.unparse(base) in self._classes for base in node.bases):
            raise NotImplementedError(f"{node.name} needs a .pxd file, as its base class has one")
        return declared

    def _note(self, function: ast.stmt, owner: str | None) -> None:
        name = getattr(function, "name", "")
        if owner:
            self._defined.add((owner, name))
        for node in ast.walk(function):
            if isinstance(node, ast.Attribute) and is_store(node):
                if ast.unparse(node.value) != "self":
                    self._rebound.add((None, node.attr))
                elif owner and name != "__init__":
                    self._rebound.add((owner, node.attr))


def _kind(c_type: str) -> str:
    c_type = c_type.removeprefix("const ")
    return _KINDS.get(c_type, c_type)
