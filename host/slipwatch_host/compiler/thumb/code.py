"""The lines of one function in LLVM's intermediate code. Each value is an i32, of a kind that is known beforehand."""

from typing import NamedTuple

from slipwatch_host.compiler.thumb.declarations import BOOL, INT, OBJECT, POINTERS


class Value(NamedTuple):
    operand: str
    kind: str = INT


def form_of(kind: str) -> str:
    """As runtime.ll names it."""
    return "pointer" if kind in POINTERS else kind if kind in (INT, BOOL) else OBJECT


class Code:
    """Variables lie on the stack, from where LLVM takes them into registers."""

    def __init__(self) -> None:
        self._count = 0
        self._allocations: list[str] = []
        self._lines: list[str] = []
        self.variables: dict[str, Value] = {}  # their addresses

    def definition(self, heading: str) -> str:
        return "\n".join([f"define {heading} #0 {{", *self._allocations, *self._lines, "}"])

    def new_name(self) -> str:
        self._count += 1
        return f"n{self._count}"

    def write(self, line: str) -> None:
        self._lines.append(line)

    def compute(self, instruction: str) -> str:
        name = "%" + self.new_name()
        self.write(f"{name} = {instruction}")
        return name

    def allocate(self, words: int = 1) -> str:
        name = "%" + self.new_name()
        self._allocations.append(f"{name} = alloca [{words} x i32]")
        return name

    def call(self, symbol: str, *operands: object, pure: bool = False) -> str:
        """`pure`: equal operands give equal results, so one call may serve for several."""
        arguments = ", ".join(f"i32 {operand}" for operand in operands)
        return self.compute(f"call i32 @{symbol}({arguments}){' memory(none) willreturn' if pure else ''}")

    def jump(self, target: str, following: str | None = None) -> None:
        """Ends a block, and begins the `following` one."""
        self.write(f"br label %{target}\n{following or self.new_name()}:")

    def branch(self, condition: str, if_true: str, if_false: str, following: str) -> None:
        self.write(f"br i1 {condition}, label %{if_true}, label %{if_false}\n{following}:")

    def converted(self, value: Value, kind: str) -> str:
        """A pointer does not know its object, and a number that is taken for a truth would lose its value."""
        given, wanted = form_of(value.kind), form_of(kind)
        if value.kind == kind or given == wanted == OBJECT or (given, wanted) == (BOOL, INT):
            return value.operand
        if given == OBJECT:
            return self.call(f"to_{wanted}", value.operand)
        if wanted == OBJECT and given in (INT, BOOL):
            return self.call(f"from_{given}", value.operand)
        raise NotImplementedError(f"{value.kind} where {kind} is needed")

    def assign(self, name: str, value: Value) -> None:
        """A variable keeps the kind of its first value."""
        if name not in self.variables:
            self.variables[name] = Value(self.allocate(), value.kind)
        address, kind = self.variables[name]
        self.write(f"store i32 {self.converted(value, kind)}, ptr {address}")

    def read(self, name: str) -> Value:
        address, kind = self.variables[name]
        return Value(self.compute(f"load i32, ptr {address}"), kind)

    def read_item(self, container: Value, index: Value) -> Value:
        if container.kind not in POINTERS:
            return Value(self.call("item", self.converted(container, OBJECT), self.converted(index, OBJECT)), OBJECT)
        cell_type = POINTERS[container.kind]
        cell = self.compute(f"load {cell_type}, ptr {self._cell(container, index)}")
        return Value(cell if cell_type == "i32" else self.compute(f"zext {cell_type} {cell} to i32"))

    def write_item(self, container: Value, index: Value, value: Value) -> None:
        if container.kind not in POINTERS:
            self.call("set_item", *(self.converted(part, OBJECT) for part in (container, index, value)))
            return
        cell_type, cell = POINTERS[container.kind], self.converted(value, INT)
        if cell_type != "i32":
            cell = self.compute(f"trunc i32 {cell} to {cell_type}")
        self.write(f"store {cell_type} {cell}, ptr {self._cell(container, index)}")

    def _cell(self, pointer: Value, index: Value) -> str:
        start = self.compute(f"inttoptr i32 {pointer.operand} to ptr")
        return self.compute(f"getelementptr {POINTERS[pointer.kind]}, ptr {start}, i32 {self.converted(index, INT)}")
