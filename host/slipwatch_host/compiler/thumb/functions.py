"""Python functions and their statements as LLVM's intermediate code."""

import ast

from slipwatch_host.compiler.thumb.code import Code, Value
from slipwatch_host.compiler.thumb.declarations import INT, OBJECT
from slipwatch_host.compiler.thumb.expressions import Expressions
from slipwatch_host.compiler.thumb.scope import Function, Scope


def translate(function: Function, scope: Scope) -> str:
    """Raises NotImplementedError for the parts of Python that the core's declared functions have had no use for."""
    code = Code()
    kinds, result_kind = function.signature
    for number, (parameter, kind) in enumerate(zip(function.definition.args.args, kinds, strict=True)):
        code.assign(parameter.arg, Value(f"%p{number}", kind))
    end = ast.Return(ast.Constant(None if result_kind == OBJECT else False))
    try:
        _Statements(code, scope, result_kind).block([*function.definition.body, end])
    except NotImplementedError as error:
        raise NotImplementedError(f"{function.symbol} cannot become machine code: {error}") from None
    code.write("unreachable")
    return code.definition(f"internal i32 @{function.symbol}({', '.join(f'i32 %p{n}' for n in range(len(kinds)))})")


def translate_entry(function: Function) -> str:
    """What bytecode calls. It trusts that all arguments are given in order: see Scope."""
    code = Code()
    operands = []
    for number, kind in enumerate(function.signature.parameters):
        address = code.compute(f"getelementptr i32, ptr %arguments, i32 {number}")
        operands.append(code.converted(Value(code.compute(f"load i32, ptr {address}"), OBJECT), kind))
    result = Value(code.call(function.symbol, *operands), function.signature.result)
    code.write(f"ret i32 {code.converted(result, OBJECT)}")
    return code.definition(
        f"dso_local i32 @{entry_symbol(function)}(ptr %self, i32 %count, i32 %keywords, ptr %arguments)"
    )


def entry_symbol(function: Function) -> str:
    return "enter." + function.symbol


class _Statements:
    def __init__(self, code: Code, scope: Scope, result_kind: str) -> None:
        self._code = code
        self._scope = scope
        self._expressions = Expressions(code, scope)
        self._result_kind = result_kind
        self._loops: list[tuple[str, str]] = []  # where `continue` and `break` go

    def block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        code, expressions = self._code, self._expressions
        match node:
            case ast.Expr(value):
                expressions.value(value)
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                for target, result in zip(targets, list(map(expressions.value, values)), strict=True):
                    self._store(target, result)
            case ast.Assign(targets, value):
                result = expressions.value(value)
                for target in targets:
                    self._store(target, result)
            case ast.AugAssign(target, operator, value):
                place = self._evaluated_once(target)
                old = expressions.kept(place)
                if isinstance(operator, ast.Add) and code.variables[old.id].kind == OBJECT:
                    # The summary's counts, which may outgrow 32 bits.
                    operands = expressions.operand(old, OBJECT), expressions.operand(value, INT)
                    self._store(place, Value(code.call("add_to_object", *operands), OBJECT))
                else:
                    self._store(place, expressions.value(ast.BinOp(old, operator, value)))
            case ast.If(condition, body, otherwise):
                if_true, if_false, end = code.new_name(), code.new_name(), code.new_name()
                expressions.test(condition, if_true, if_false, if_true)
                self.block(body)
                code.jump(end, if_false)
                self.block(otherwise)
                code.jump(end, end)
            case ast.While(condition, body, []):
                self._loop(condition, body, [])
            case ast.For(ast.Name() as variable, ast.Call(ast.Name("range"), limits, []), body, []):
                self._count(variable, limits, body)
            case ast.Continue() | ast.Break():
                code.jump(self._loops[-1][isinstance(node, ast.Break)])
            case ast.Return(value):
                code.write(f"ret i32 {expressions.operand(value or ast.Constant(None), self._result_kind)}")
                code.write(f"{code.new_name()}:")
            case _:
                raise NotImplementedError(f"`{ast.unparse(node)}`")

    def _evaluated_once(self, target: ast.expr) -> ast.expr:
        kept = self._expressions.kept
        match target:
            case ast.Subscript(container, index):
                return ast.Subscript(kept(container), kept(index))
            case ast.Attribute(owner, name):
                return ast.Attribute(kept(owner), name)
        return target

    def _store(self, target: ast.expr, value: Value) -> None:
        code, expressions = self._code, self._expressions
        match target:
            case ast.Name(name):
                code.assign(name, value)
            case ast.Subscript(container, index):
                code.write_item(expressions.value(container), expressions.value(index), value)
            case ast.Attribute(owner, name):
                place = expressions.operand(owner, OBJECT), self._scope.member_number(name)
                if value.kind == INT:
                    code.call("set_attribute_to_int", *place, value.operand)
                else:
                    code.call("set_attribute", *place, code.converted(value, OBJECT))
            case _:
                raise NotImplementedError(f"assigning to `{ast.unparse(target)}`")

    def _count(self, variable: ast.Name, limits: list[ast.expr], body: list[ast.stmt]) -> None:
        bounds = limits[:2] if len(limits) > 1 else [ast.Constant(0), limits[0]]
        counter, end = (self._expressions.kept(ast.Call(ast.Name(INT), [bound], [])) for bound in bounds)
        step = ast.literal_eval(limits[2]) if len(limits) > 2 else 1
        self._loop(
            ast.Compare(counter, [ast.Lt() if step > 0 else ast.Gt()], [end]),
            [ast.Assign([variable], counter), *body],
            [ast.AugAssign(counter, ast.Add(), ast.Constant(step))],
        )

    def _loop(self, condition: ast.expr, body: list[ast.stmt], step: list[ast.stmt]) -> None:
        code = self._code
        head, inside, onward, end = (code.new_name() for _ in range(4))
        code.jump(head, head)
        self._expressions.test(condition, inside, end, inside)
        self._loops.append((onward, end))
        self.block(body)
        self._loops.pop()
        code.jump(onward, onward)
        self.block(step)
        code.jump(head, end)
