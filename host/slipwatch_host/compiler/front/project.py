"""The modules as they are written: their constants, classes and functions, and what each name refers to."""

import ast
import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from slipwatch_host.compiler.front.kinds import BUILT_IN, COLUMNS, OBJECT, Kind, Symbol
from slipwatch_host.compiler.front.trees import assigned_in, names_in

MARKS = "slipwatch.marks"
COMPILED, HOT, INLINE, INTERPRETED = "compiled", "hot", "inline", "interpreted"
_IN_CONSTANTS = {each.__name__: each for each in (bytes, int, len, max, min, ord, range, sum)}
_CONSTANT_TYPES = (int, str, bytes, tuple)


class Untranslatable(Exception):
    """Marked code uses a part of Python that not every target has."""

    def __init__(self, file: Path, node: ast.AST, cause: str) -> None:
        super().__init__(f"{file}:{getattr(node, 'lineno', 1)}: {cause}")


def has_marks(file: Path) -> bool:
    return any(line.startswith(f"from {MARKS} import") for line in file.read_text(encoding="utf-8").splitlines())


@dataclass(eq=False)
class Function:
    module: "Module"
    node: ast.FunctionDef
    owner: "Class | None"
    mark: str  # empty for an ordinary one

    @property
    def name(self) -> str:
        return self.node.name

    @property
    def full_name(self) -> str:
        return ".".join([self.module.name, *([self.owner.symbol.name] if self.owner else []), self.name])

    @property
    def code(self) -> list[ast.stmt]:
        return self.node.body[ast.get_docstring(self.node) is not None :]

    @property
    def is_abstract(self) -> bool:
        return list(map(ast.unparse, self.code)) == ["raise NotImplementedError"]

    def refusal(self, node: ast.AST, cause: str) -> Untranslatable:
        return Untranslatable(self.module.file, node if hasattr(node, "lineno") else self.node, cause)


@dataclass(eq=False)
class Class:
    module: "Module"
    node: ast.ClassDef
    symbol: Symbol
    compiled: bool
    methods: dict[str, Function] = field(default_factory=dict)


class Module:
    def __init__(self, name: str, file: Path) -> None:
        self.name = name
        self.file = file
        self.tree = ast.parse(file.read_text(encoding="utf-8"), str(file))
        self.imported: dict[str, Symbol] = {}
        self.classes: dict[str, Class] = {}
        self.functions: dict[str, Function] = {}
        self.assignments: dict[str, list[ast.Assign]] = {}
        for node in self.tree.body:
            if isinstance(node, ast.ImportFrom) and node.module:
                self.imported |= {it.asname or it.name: Symbol(node.module, it.name) for it in node.names}
            elif isinstance(node, ast.FunctionDef):
                self.functions[node.name] = Function(self, node, None, self.mark_of(node))
            elif isinstance(node, ast.ClassDef):
                self.classes[node.name] = self._read_class(node)
            elif isinstance(node, ast.Assign):
                for variable in assigned_in(node.targets):
                    self.assignments.setdefault(variable, []).append(node)

    def all_functions(self) -> Iterator[Function]:
        yield from self.functions.values()
        for each in self.classes.values():
            yield from each.methods.values()

    def defines(self, name: str) -> bool:
        return name in self.functions or name in self.classes or name in self.assignments

    def mark_of(self, node: ast.FunctionDef | ast.ClassDef) -> str:
        symbols = [self.imported.get(ast.unparse(decorator)) for decorator in node.decorator_list]
        marks = [symbol.name for symbol in symbols if symbol and symbol.module == MARKS]
        if marks and len(symbols) > 1:
            raise Untranslatable(self.file, node, "a mark must be the only decorator")
        return marks[0] if marks else ""

    def _read_class(self, node: ast.ClassDef) -> Class:
        result = Class(self, node, Symbol(self.name, node.name), self.mark_of(node) == COMPILED)
        for method in node.body:
            if isinstance(method, ast.FunctionDef):
                mark = self.mark_of(method)
                if mark and not result.compiled:
                    raise Untranslatable(self.file, method, "a marked method needs a compiled class")
                if result.compiled and not (method.decorator_list or method.name.startswith("__")):
                    mark = COMPILED
                result.methods[method.name] = Function(self, method, result, "" if mark == INTERPRETED else mark)
        return result


class Project:
    def __init__(self, files: Mapping[str, Path]) -> None:
        """By module name. Each is read when it is first needed."""
        self._files = files
        self._modules: dict[str, Module] = {}
        self._constants: dict[Symbol, object] = {}

    def module(self, name: str) -> Module:
        if name not in self._modules:
            self._modules[name] = Module(name, self._files[name])
        return self._modules[name]

    def resolve(self, module: Module, name: str) -> Symbol | None:
        """Where that top-level name is defined. None for a built-in one."""
        symbol = module.imported.get(name)
        if symbol is None:
            return Symbol(module.name, name) if module.defines(name) else None
        return (symbol.module in self._files and self.resolve(self.module(symbol.module), symbol.name)) or symbol

    def function(self, symbol: Symbol | None) -> Function | None:
        return self.module(symbol.module).functions.get(symbol.name) if self._has(symbol) and symbol else None

    def class_of(self, symbol: Symbol | None) -> Class | None:
        return self.module(symbol.module).classes.get(symbol.name) if self._has(symbol) and symbol else None

    def lineage(self, symbol: Symbol) -> list[Class]:
        """The class, and then its bases."""
        found = self.class_of(symbol)
        if found is None:
            return []
        bases = [self.resolve(found.module, ast.unparse(base)) for base in found.node.bases]
        return [found, *(ancestor for base in bases if base for ancestor in self.lineage(base))]

    def method(self, symbol: Symbol, name: str) -> Function | None:
        return next((each.methods[name] for each in self.lineage(symbol) if name in each.methods), None)

    def constant(self, symbol: Symbol) -> object:
        """Its value, if it is in capitals and made only of literals and other constants; else None."""
        if symbol not in self._constants:
            self._constants[symbol] = None
            assignments = self.module(symbol.module).assignments.get(symbol.name, []) if self._has(symbol) else []
            if len(assignments) == 1 and symbol.name.isupper() and symbol.name != "TYPE_CHECKING":
                self._constants[symbol] = self._evaluate(symbol, assignments[0])
        return self._constants[symbol]

    def annotated_kind(self, module: Module, annotation: ast.expr | None) -> Kind:
        if isinstance(annotation, ast.Constant) and isinstance(annotation.value, str):
            annotation = ast.parse(annotation.value, mode="eval").body
        if not isinstance(annotation, ast.Name):
            return OBJECT
        if module.name == "slipwatch.columns" and Symbol(module.name, annotation.id) in COLUMNS:
            return COLUMNS[Symbol(module.name, annotation.id)]
        symbol = self.resolve(module, annotation.id)
        if symbol is None:
            return BUILT_IN.get(annotation.id, OBJECT)
        found = self.class_of(symbol)
        return symbol if found and found.compiled else COLUMNS.get(symbol, OBJECT)

    def _has(self, symbol: Symbol | None) -> bool:
        return symbol is not None and symbol.module in self._files

    def _evaluate(self, symbol: Symbol, assignment: ast.Assign) -> object:
        module = self.module(symbol.module)
        values: dict[str, object] = {"__builtins__": _IN_CONSTANTS}
        for name in names_in([assignment.value]):
            if (used := self.resolve(module, name)) and (value := self.constant(used)) is not None:
                values[name] = value
        with contextlib.suppress(NameError):  # it needs something that is no constant
            exec(compile(ast.Module([assignment], []), str(module.file), "exec"), values)
        value = values.get(symbol.name)
        return value if isinstance(value, _CONSTANT_TYPES) else None
