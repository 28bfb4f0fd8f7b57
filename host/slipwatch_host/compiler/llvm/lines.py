"""The lines of one function in LLVM's intermediate code. Each value is an i32, of a kind that is known beforehand."""

from slipwatch_host.compiler.front.kinds import Column

# What the marks below tell LLVM: a fixed field never changes, and no store into a column changes a field.
_FIXED, _FIELD, _CELL = "!invariant.load !0", "!tbaa !1", "!tbaa !2"


class Lines:
    """Variables lie on the stack, from where LLVM takes them into registers."""

    def __init__(self) -> None:
        self._count = 0
        self._allocations: list[str] = []
        self._lines: list[str] = []
        self._variables: dict[str, str] = {}  # their addresses

    def definition(self, heading: str) -> str:
        return "\n".join([f"define {heading} {{", *self._allocations, *self._lines, "}"])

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

    def assign(self, variable: str, value: str) -> None:
        self.write(f"store i32 {value}, ptr {self._address(variable)}")

    def read(self, variable: str) -> str:
        return self.compute(f"load i32, ptr {self._address(variable)}")

    def read_cell(self, column: Column, start: str, index: str) -> str:
        cell = self.compute(f"load i{column.bits}, ptr {self._place(column.bits, start, index)}, {_CELL}")
        widening = "sext" if column.signed else "zext"
        return cell if column.bits == 32 else self.compute(f"{widening} i{column.bits} {cell} to i32")

    def write_cell(self, column: Column, start: str, index: str, value: str) -> None:
        if column.bits != 32:
            value = self.compute(f"trunc i32 {value} to i{column.bits}")
        self.write(f"store i{column.bits} {value}, ptr {self._place(column.bits, start, index)}, {_CELL}")

    def read_word(self, struct: str, word: int, fixed: bool) -> str:
        return self.compute(f"load i32, ptr {self._place(32, struct, word)}, {_FIXED if fixed else _FIELD}")

    def write_word(self, struct: str, word: int, value: str) -> None:
        self.write(f"store i32 {value}, ptr {self._place(32, struct, word)}, {_FIELD}")

    def _address(self, variable: str) -> str:
        if variable not in self._variables:
            self._variables[variable] = self.allocate()
        return self._variables[variable]

    def _place(self, bits: int, start: str, index: object) -> str:
        return self.compute(f"getelementptr i{bits}, ptr {self.compute(f'inttoptr i32 {start} to ptr')}, i32 {index}")
