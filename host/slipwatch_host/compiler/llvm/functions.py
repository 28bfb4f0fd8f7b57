"""Python functions and their statements as LLVM's intermediate code."""

import ast

from slipwatch_host.compiler.front import Code
from slipwatch_host.compiler.front.kinds import INT, OBJECT, Column
from slipwatch_host.compiler.front.project import HOT
from slipwatch_host.compiler.llvm.expressions import Expressions
from slipwatch_host.compiler.llvm.lines import Lines
from slipwatch_host.compiler.llvm.scope import Scope

_SMALL, _FAST = "#0", "#1"  # attributes, in runtime.ll


def translate(code: Code, scope: Scope) -> str:
    lines, holder = Lines(), scope.context_holder(code)
    parameters = [f"i32 %p{number}" for number in range(len(code.parameters))]
    for number, parameter in enumerate(code.parameters):
        lines.assign(parameter, f"%p{number}")
    _Statements(code, scope, lines, holder).block([*code.body, ast.Return(None)])
    lines.write("unreachable")
    signature = f"@{code.function.full_name}({', '.join(parameters if holder else [*parameters, 'i32 %context'])})"
    return lines.definition(f"internal i32 {signature} {_FAST if code.function.mark == HOT else _SMALL}")


def translate_entry(code: Code, scope: Scope) -> str:
    """What bytecode calls. It trusts that all arguments are given in order, which the front end has checked."""
    lines = Lines()
    expressions = Expressions(code, scope, lines, None)
    lines.write("%context = call i32 @context_of(ptr %self)")
    operands = []
    for number, parameter in enumerate(code.parameters):
        argument = lines.compute(f"load i32, ptr {lines.compute(f'getelementptr i32, ptr %arguments, i32 {number}')}")
        operands.append(expressions.converted(argument, OBJECT, code.scope.variables[parameter]))
    result = expressions.call_directly(code.function, operands)
    result = expressions.ask("none") if _is_void(code) else expressions.converted(result, code.result, OBJECT)
    lines.write(f"ret i32 {result}")
    signature = f"@{entry_symbol(code)}(ptr %self, i32 %count, i32 %keywords, ptr %arguments)"
    return lines.definition(f"dso_local i32 {signature} {_SMALL}")


def entry_symbol(code: Code) -> str:
    return "enter." + code.function.full_name


def _is_void(code: Code) -> bool:
    return code.function.node.returns is not None and ast.unparse(code.function.node.returns) == "None"


class _Statements:
    def __init__(self, code: Code, scope: Scope, lines: Lines, holder: str | None) -> None:
        self._code = code
        self._scope = scope
        self._lines = lines
        self._expressions = Expressions(code, scope, lines, holder)
        self._loops: list[tuple[str, str]] = []  # where `continue` and `break` go

    def block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        lines, expressions = self._lines, self._expressions
        match node:
            case ast.Expr(value):
                expressions.value(value)
            case ast.Assign([target], value):
                self._store(target, value)
            case ast.AugAssign(ast.Attribute(owner, name), ast.Add(), value):  # a count that may outgrow 32 bits
                place = expressions.operand(owner, OBJECT), self._scope.member_number(name)
                expressions.ask("add_to_attribute", *place, expressions.value(value))
            case ast.If(condition, body, otherwise):
                if_true, if_false, end = lines.new_name(), lines.new_name(), lines.new_name()
                expressions.test(condition, if_true, if_false, if_true)
                self.block(body)
                lines.jump(end, if_false)
                self.block(otherwise)
                lines.jump(end, end)
            case ast.While(condition, body):
                head, inside, end = (lines.new_name() for _ in range(3))
                lines.jump(head, head)
                expressions.test(condition, inside, end, inside)
                self._loop_body(body, head, end)
                lines.jump(head, end)
            case ast.For(ast.Name(variable), ast.Call(_, limits), body):
                self._count(variable, list(map(expressions.value, limits)), body)
            case ast.Continue() | ast.Break():
                lines.jump(self._loops[-1][isinstance(node, ast.Break)])
            case ast.Return(value):
                lines.write(f"ret i32 {self._result(value)}\n{lines.new_name()}:")

    def _result(self, value: ast.expr | None) -> str:
        if value is None and (self._code.result != OBJECT or _is_void(self._code)):
            return "0"
        return self._expressions.operand(value or ast.Constant(None), self._code.result)

    def _store(self, target: ast.expr, node: ast.expr) -> None:
        lines, expressions, kind = self._lines, self._expressions, self._code.scope.kind(target)
        match target:
            case ast.Name(name):
                lines.assign(name, expressions.operand(node, kind))
            case ast.Subscript(container, index):
                column, value = self._code.scope.kind(container), expressions.operand(node, INT)
                assert isinstance(column, Column)
                lines.write_cell(column, expressions.value(container), expressions.value(index), value)
            case ast.Attribute(owner) if (word := expressions.word_of(target)) is not None:
                value = expressions.operand(node, kind)
                lines.write_word(expressions.value(owner), word, value)
            case ast.Attribute(owner, name):
                as_int = INT in (kind, self._code.scope.kind(node))
                value = expressions.operand(node, INT if as_int else OBJECT)
                place = expressions.operand(owner, OBJECT), self._scope.member_number(name)
                expressions.ask("set_attribute_to_int" if as_int else "set_attribute", *place, value)

    def _count(self, variable: str, limits: list[str], body: list[ast.stmt]) -> None:
        lines = self._lines
        first, last, step = [*limits, "1"][:3] if len(limits) > 1 else ["0", limits[0], "1"]
        head, inside, onward, end = (lines.new_name() for _ in range(4))
        lines.assign("." + head, first)
        lines.jump(head, head)
        count = lines.read("." + head)
        lines.branch(
            lines.compute(f"icmp {'slt' if int(step) > 0 else 'sgt'} i32 {count}, {last}"), inside, end, inside
        )
        lines.assign(variable, count)
        self._loop_body(body, onward, end)
        lines.jump(onward, onward)
        lines.assign("." + head, lines.compute(f"add nsw i32 {count}, {step}"))
        lines.jump(head, end)

    def _loop_body(self, body: list[ast.stmt], onward: str, end: str) -> None:
        self._loops.append((onward, end))
        self.block(body)
        self._loops.pop()
