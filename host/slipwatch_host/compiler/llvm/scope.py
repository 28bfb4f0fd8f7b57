"""What the functions of one bundle see of each other, and the names and constants that they need while they run."""

from slipwatch_host.compiler.front import Code, Front
from slipwatch_host.compiler.front.kinds import Symbol
from slipwatch_host.compiler.front.project import Function
from slipwatch_host.compiler.linking import Program
from slipwatch_host.compiler.llvm.layout import Layout
from slipwatch_host.compiler.viper import is_left_out


class Scope:
    def __init__(self, front: Front, layout: Layout, program: Program, entry: str) -> None:
        self.front = front
        self.layout = layout
        self._program = program
        self._entry = entry
        self._modules = program.parts(entry)
        self.functions = [
            function
            for module in self._modules
            for function in front.modules[module].all_functions()
            if function.mark and not (function.is_abstract or is_left_out(front, function))
        ]
        self.classes = [it for name in self._modules for it in front.modules[name].classes.values() if it.compiled]
        self.names: list[str] = []  # as the board spells them
        self.texts: list[str] = []
        self.members_used: set[str] = set()
        self.globals_used: set[Symbol] = set()
        self.instances_used: set[Symbol] = set()  # the classes whose structs are asked for their instance
        self._tables: dict[bytes | tuple[int, ...], str] = {}

    def is_direct(self, function: Function) -> bool:
        """Whether a call can go straight to machine code."""
        return function in self.functions and not self.front.usage.is_overridden(function)

    def context_holder(self, code: Code) -> str | None:
        """A parameter whose struct has this bundle's context. A function without one takes it as a last argument."""
        for parameter in code.parameters:
            kind = code.scope.variables[parameter]
            if isinstance(kind, Symbol) and kind.module in self._modules:
                return parameter
        return None

    def text_number(self, text: str) -> int:
        return _number_in(self.texts, text)

    def member_number(self, name: str) -> int:
        self.members_used.add(name)
        return _number_in(self.names, self._program.member(name))

    def global_number(self, symbol: Symbol) -> int:
        self.globals_used.add(symbol)
        return _number_in(self.names, self._program.spelling(self._entry, symbol))

    def table(self, values: bytes | tuple[int, ...]) -> str:
        """The address of its first cell."""
        name = self._tables.setdefault(values, f"@table{len(self._tables)}")
        return f"ptrtoint (ptr getelementptr (i8, ptr {name}, i32 {isinstance(values, bytes):d}) to i32)"

    def table_definitions(self) -> list[str]:
        """Bytes have their length before them."""
        definitions = []
        for values, name in self._tables.items():
            cell, cells = ("i8", [len(values), *values]) if isinstance(values, bytes) else ("i32", list(values))
            content = ", ".join(f"{cell} {value:d}" for value in cells)
            definitions.append(f"{name} = private constant [{len(cells)} x {cell}] [{content}]")
        return definitions


def _number_in(known: list[str], word: str) -> int:
    if word not in known:
        known.append(word)
    return known.index(word)
