"""Python expressions as LLVM's intermediate code. As in viper, integers have 32 bits and no index is checked."""

import ast

from slipwatch_host.compiler.front import Code
from slipwatch_host.compiler.front.inference import arguments_of, is_table
from slipwatch_host.compiler.front.kinds import BOOL, BYTES, INT, OBJECT, Column, Kind, Symbol
from slipwatch_host.compiler.front.project import Function
from slipwatch_host.compiler.front.trees import load, symbol_of
from slipwatch_host.compiler.llvm.layout import INSTANCE_WORD, STRUCT
from slipwatch_host.compiler.llvm.lines import Lines
from slipwatch_host.compiler.llvm.scope import Scope

_INSTRUCTIONS = {
    ast.Add: "add nsw",
    ast.Sub: "sub nsw",
    ast.Mult: "mul nsw",
    ast.LShift: "shl",
    ast.RShift: "ashr",
    ast.BitAnd: "and",
    ast.BitOr: "or",
    ast.BitXor: "xor",
}
_DIVISIONS = {ast.FloorDiv: "floor_divide", ast.Mod: "modulo"}
_COMPARISONS = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "slt", ast.LtE: "sle", ast.Gt: "sgt", ast.GtE: "sge"}
_TRUE, _FALSE = ast.Constant(True), ast.Constant(False)
_TABLE = Column("table", 32, True)
_LONGEST_BYTES = 255


class Expressions:
    """A value of a column's kind is the address of its cells, and one of a compiled class that of its struct."""

    def __init__(self, code: Code, scope: Scope, lines: Lines, holder: str | None) -> None:
        """The context is in the struct of the variable `holder`, or else in %context."""
        self._code = code
        self._kind = code.scope.kind
        self._scope = scope
        self._lines = lines
        self._holder = holder

    def context(self) -> str:
        if self._holder is None:
            return "%context"
        kind = self._kind(load(self._holder))
        assert isinstance(kind, Symbol)
        return self._lines.read_word(self._lines.read(self._holder), self._scope.layout.context_word(kind), True)

    def ask(self, routine: str, *operands: object, pure: bool = False) -> str:
        """Calls one of runtime.ll."""
        return self._lines.call(routine, *operands, self.context(), pure=pure)

    def operand(self, node: ast.expr, kind: Kind) -> str:
        given = self._kind(node)
        if isinstance(node, ast.Attribute) and (given == OBJECT or (isinstance(given, Column) and kind == OBJECT)):
            return self._attribute(node, kind)
        return self.converted(self.value(node), given, kind)

    def converted(self, value: str, given: Kind, wanted: Kind) -> str:
        if given == OBJECT and isinstance(wanted, Symbol):
            return self.ask("attribute_as_pointer", value, self._scope.member_number(STRUCT))
        if given == OBJECT and wanted != OBJECT:
            return self.ask(f"to_{_form(wanted)}", value)
        if wanted != OBJECT or given == OBJECT:
            return value
        if isinstance(given, Column):
            function = self._code.function
            raise function.refusal(function.node, "only a field's column can be handed to code in another bundle")
        if isinstance(given, Symbol):
            self._scope.instances_used.add(given)
            return self._lines.read_word(value, INSTANCE_WORD, True)
        return self.ask(f"from_{_form(given)}", value)

    def word_of(self, node: ast.Attribute) -> int | None:
        field = self._code.scope.field(node)
        return field and self._scope.layout.word_of(field)

    def value(self, node: ast.expr) -> str:
        lines = self._lines
        match node:
            case ast.Constant(None):
                return self.ask("none")
            case ast.Constant(int(number)):
                return str(int(number))
            case ast.Constant(str(text)):
                return self.ask("text", self._scope.text_number(text))
            case ast.Constant(bytes(content)) if len(content) <= _LONGEST_BYTES:
                return self._scope.table(content)
            case ast.Name(name):
                symbol = symbol_of(node)
                return self.ask("global", self._scope.global_number(symbol)) if symbol else lines.read(name)
            case ast.Attribute(owner):
                field, word = self._code.scope.field(node), self.word_of(node)
                if field and word is not None:
                    return lines.read_word(self.value(owner), word, self._scope.front.usage.is_fixed(field))
                return self._attribute(node, self._kind(node))
            case ast.Subscript(container, index):
                return self._item(container, index)
            case ast.UnaryOp(ast.USub(), operand):
                return lines.compute(f"sub nsw i32 0, {self.value(operand)}")
            case ast.BinOp(left, operator, right):
                operands = self.value(left), self.value(right)
                if type(operator) in _DIVISIONS:
                    return self.ask(_DIVISIONS[type(operator)], *operands, pure=True)
                return lines.compute(f"{_INSTRUCTIONS[type(operator)]} i32 {', '.join(operands)}")
            case ast.UnaryOp() | ast.Compare():
                return self._choice(node, _TRUE, _FALSE, BOOL)
            case ast.IfExp(condition, if_true, if_false):
                return self._choice(condition, if_true, if_false, self._kind(node))
            case ast.BoolOp():
                return self._first_deciding(node)
            case ast.Call():
                return self._call(node)
        raise self._code.function.refusal(node, f"`{ast.unparse(node)}` is too large for machine code")

    def test(self, node: ast.expr, if_true: str, if_false: str, following: str) -> None:
        """Branches on the expression's truth, and evaluates no more of it than Python does."""
        lines = self._lines
        match node:
            case ast.UnaryOp(ast.Not(), operand):
                self.test(operand, if_false, if_true, following)
            case ast.BoolOp(operator, [*firsts, last]):
                for first in firsts:
                    rest = lines.new_name()
                    self.test(first, *((rest, if_false) if isinstance(operator, ast.And) else (if_true, rest)), rest)
                self.test(last, if_true, if_false, following)
            case ast.Compare(first, [ast.Is() | ast.IsNot() as identity], [none]):
                operands = self.operand(first, OBJECT), self.value(none)
                same = lines.compute(f"icmp {'eq' if isinstance(identity, ast.Is) else 'ne'} i32 {', '.join(operands)}")
                lines.branch(same, if_true, if_false, following)
            case ast.Compare(first, comparisons, others):
                left = self.value(first)
                for comparison, other in zip(comparisons, others, strict=True):
                    right, rest = self.value(other), lines.new_name()
                    holds = lines.compute(f"icmp {_COMPARISONS[type(comparison)]} i32 {left}, {right}")
                    lines.branch(holds, rest, if_false, rest)
                    left = right
                lines.jump(if_true, following)
            case _:
                lines.branch(self._truth(self.value(node), self._kind(node)), if_true, if_false, following)

    def _truth(self, value: str, kind: Kind) -> str:
        return self._lines.compute(f"icmp ne i32 {self.converted(value, kind, BOOL)}, 0")

    def _attribute(self, node: ast.Attribute, kind: Kind) -> str:
        """One call that loads and converts is shorter than two."""
        place = self.operand(node.value, OBJECT), self._scope.member_number(node.attr)
        if isinstance(kind, Symbol):
            return self.converted(self.ask("attribute_as_object", *place), OBJECT, kind)
        return self.ask(f"attribute_as_{_form(kind)}", *place)

    def _item(self, container: ast.expr, index: ast.expr) -> str:
        kind = self._kind(container)
        if isinstance(container, ast.Constant) and is_table(container):
            return self._lines.read_cell(_TABLE, self._scope.table(container.value), self.value(index))  # type: ignore[arg-type]
        if isinstance(kind, Column):
            return self._lines.read_cell(kind, self.value(container), self.value(index))
        return self.ask("item", self.value(container), self.operand(index, OBJECT))

    def _choice(self, condition: ast.expr, if_true: ast.expr, if_false: ast.expr, kind: Kind) -> str:
        lines = self._lines
        first, second, end = (lines.new_name() for _ in range(3))
        self.test(condition, first, second, first)
        for node, following in (if_true, second), (if_false, end):
            lines.assign("." + end, self.operand(node, kind))
            lines.jump(end, following)
        return lines.read("." + end)

    def _first_deciding(self, node: ast.BoolOp) -> str:
        lines, kind, end = self._lines, self._kind(node), self._lines.new_name()
        for operand in node.values:
            value, rest = self.operand(operand, kind), lines.new_name()
            lines.assign("." + end, value)
            if operand is not node.values[-1]:
                lines.branch(
                    self._truth(value, kind), *((rest, end) if isinstance(node.op, ast.And) else (end, rest)), rest
                )
        lines.jump(end, end)
        return lines.read("." + end)

    def _call(self, node: ast.Call) -> str:
        match self._code.scope.built_in(node), node.args:
            case "int", [argument]:
                return self.operand(argument, INT)
            case "bool", [argument]:
                return self._choice(argument, _TRUE, _FALSE, BOOL)
            case "len", [argument]:
                return self._lines.read_cell(BYTES, self.value(argument), "-1")
            case "abs", [argument]:
                return self._lines.call("abs", self.value(argument))
            case ("min" | "max") as name, [first, second]:
                return self._lines.call(f"llvm.s{name}.i32", self.value(first), self.value(second))
        callee = self._code.scope.callee(node)
        if callee and self._scope.is_direct(callee):
            kinds = self._scope.front.types.parameters(callee).values()
            return self.call_directly(callee, list(map(self.operand, arguments_of(node), kinds)))
        return self.converted(self._call_by_name(node), OBJECT, self._kind(node))

    def call_directly(self, callee: Function, operands: list[str]) -> str:
        hidden = [] if self._scope.context_holder(self._scope.front.code(callee)) else [self.context()]
        return self._lines.call(callee.full_name, *operands, *hidden)

    def _call_by_name(self, node: ast.Call) -> str:
        """The runtime wants two free cells before the arguments, and their count in the first."""
        lines = self._lines
        called = self.operand(node.func.value if isinstance(node.func, ast.Attribute) else node.func, OBJECT)
        cells = lines.allocate(2 + len(node.args))
        for index, argument in enumerate(node.args, 2):
            value = self.operand(argument, OBJECT)
            lines.write(f"store i32 {value}, ptr {lines.compute(f'getelementptr i32, ptr {cells}, i32 {index}')}")
        lines.write(f"store i32 {len(node.args)}, ptr {cells}")
        address = lines.compute(f"ptrtoint ptr {cells} to i32")
        if isinstance(node.func, ast.Attribute):
            return self.ask("call_method", called, self._scope.member_number(node.func.attr), address)
        return self.ask("call", called, address)


def _form(kind: Kind) -> str:
    """As runtime.ll names it."""
    return "pointer" if isinstance(kind, (Column, Symbol)) else kind.value
