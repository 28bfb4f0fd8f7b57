"""Python expressions as LLVM's intermediate code. As in viper, integers have 32 bits and no index is checked."""

import ast

from slipwatch_host.compiler.thumb.code import Code, Value, form_of
from slipwatch_host.compiler.thumb.declarations import BOOL, INT, OBJECT, POINTERS
from slipwatch_host.compiler.thumb.scope import Function, Scope

_INSTRUCTIONS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.LShift: "shl",
    ast.RShift: "ashr",
    ast.BitAnd: "and",
    ast.BitOr: "or",
    ast.BitXor: "xor",
}
_DIVISIONS = {ast.FloorDiv: "floor_divide", ast.Mod: "modulo"}
_COMPARISONS = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "slt", ast.LtE: "sle", ast.Gt: "sgt", ast.GtE: "sge"}
_BINARY_OPS = (ast.Lt, ast.Gt, ast.Eq, ast.LtE, ast.GtE, ast.NotEq, ast.In)  # as py/runtime0.h numbers them
_TRUE, _FALSE = ast.Constant(True), ast.Constant(False)


class Expressions:
    """An object in arithmetic is taken to be an int, as the core has no other numbers."""

    def __init__(self, code: Code, scope: Scope) -> None:
        self._code = code
        self._scope = scope

    def operand(self, node: ast.expr, kind: str) -> str:
        if isinstance(node, ast.Attribute):  # one call that loads and converts is shorter than two
            return self._attribute(node, kind).operand
        return self._code.converted(self.value(node), kind)

    def kept(self, node: ast.expr) -> ast.Name:
        """Evaluates it now, for later use."""
        variable = ast.Name("." + self._code.new_name())
        self._code.assign(variable.id, self.value(node))
        return variable

    def value(self, node: ast.expr) -> Value:
        code = self._code
        match node:
            case ast.Constant(None):
                return Value(code.call("none"), OBJECT)
            case ast.Constant(int(number)) if abs(number) < 2**31:
                return Value(str(int(number)), BOOL if isinstance(number, bool) else INT)
            case ast.Constant(str(text)):
                return Value(code.call("text", self._scope.text_number(text)), OBJECT)
            case ast.Dict([], []):
                return Value(code.call("new_dict"), OBJECT)
            case ast.Name(name) if name in code.variables:
                return code.read(name)
            case ast.Name(name):
                return Value(code.call("global", self._scope.global_number(name)), OBJECT)
            case ast.Attribute():
                return self._attribute(node)
            case ast.Subscript(container, index):
                return code.read_item(self.value(container), self.value(index))
            case ast.UnaryOp(ast.USub(), operand):
                return self.value(ast.BinOp(ast.Constant(0), ast.Sub(), operand))
            case ast.BinOp(left, operator, right) if type(operator) in _INSTRUCTIONS:
                operands = self._number(left), self._number(right)
                return Value(code.compute(f"{_INSTRUCTIONS[type(operator)]} i32 {', '.join(operands)}"))
            case ast.BinOp(left, operator, right) if type(operator) in _DIVISIONS:
                return Value(code.call(_DIVISIONS[type(operator)], self._number(left), self._number(right), pure=True))
            case ast.UnaryOp(ast.Not()) | ast.Compare():
                return self._choice(node, _TRUE, _FALSE)
            case ast.IfExp(condition, if_true, if_false):
                return self._choice(condition, if_true, if_false)
            case ast.BoolOp(operator, [first, *others]):
                kept, rest = self.kept(first), ast.BoolOp(operator, others) if len(others) > 1 else others[0]
                return self._choice(kept, *((rest, kept) if isinstance(operator, ast.And) else (kept, rest)))
            case ast.Call(ast.Name(name), arguments, []) if name not in code.variables:
                return self._call_global(name, arguments)
            case ast.Call(ast.Name() as variable, arguments, []):
                return self._call_object("call", [self.operand(variable, OBJECT)], arguments)
            case ast.Call(ast.Attribute(owner, name), arguments, []):
                kept = self.kept(owner)
                if method := self._scope.method(code.variables[kept.id].kind, name):
                    return self._call_directly(method, [kept, *arguments])
                return self._call_object(
                    "call_method", [self.operand(kept, OBJECT), self._scope.member_number(name)], arguments
                )
        raise NotImplementedError(f"`{ast.unparse(node)}`")

    def test(self, node: ast.expr, if_true: str, if_false: str, following: str) -> None:
        """Branches on the expression's truth, and evaluates no more of it than Python does."""
        code = self._code
        match node:
            case ast.UnaryOp(ast.Not(), operand):
                self.test(operand, if_false, if_true, following)
            case ast.BoolOp(operator, [*firsts, last]):
                for first in firsts:
                    rest = code.new_name()
                    self.test(first, *((rest, if_false) if isinstance(operator, ast.And) else (if_true, rest)), rest)
                self.test(last, if_true, if_false, following)
            case ast.Compare(one, [ast.NotIn() | ast.IsNot() as negation], others):
                comparison = ast.In() if isinstance(negation, ast.NotIn) else ast.Is()
                self.test(ast.Compare(one, [comparison], others), if_false, if_true, following)
            case ast.Compare(first, comparisons, others):
                left = self.value(first)
                for each, other in zip(comparisons, others, strict=True):
                    right, rest = self.value(other), code.new_name()
                    code.branch(self._holds(left, each, right), rest, if_false, rest)
                    left = right
                code.jump(if_true, following)
            case _:
                value = self.value(node)
                truth = code.converted(value, INT if value.kind == INT else BOOL)
                code.branch(code.compute(f"icmp ne i32 {truth}, 0"), if_true, if_false, following)

    def _holds(self, left: Value, comparison: ast.cmpop, right: Value) -> str:
        code = self._code
        if isinstance(comparison, ast.Is):
            return code.compute(f"icmp eq i32 {code.converted(left, OBJECT)}, {code.converted(right, OBJECT)}")
        if isinstance(comparison, ast.In) or form_of(left.kind) == form_of(right.kind) == OBJECT:
            operands = code.converted(left, OBJECT), code.converted(right, OBJECT)
            return code.compute(
                f"icmp ne i32 {code.call('compare', _BINARY_OPS.index(type(comparison)), *operands)}, 0"
            )
        operands = code.converted(left, INT), code.converted(right, INT)
        return code.compute(f"icmp {_COMPARISONS[type(comparison)]} i32 {', '.join(operands)}")

    def _number(self, node: ast.expr) -> str:
        return self.operand(node, INT)

    def _attribute(self, node: ast.Attribute, kind: str | None = None) -> Value:
        owner = self.value(node.value)
        declared, fixed = self._scope.declarations.attribute(owner.kind, node.attr)
        if kind and declared != kind and {declared, kind} <= set(POINTERS):
            raise NotImplementedError(f"`{ast.unparse(node)}` as {kind}")
        kind = kind or declared
        operands = self._code.converted(owner, OBJECT), self._scope.member_number(node.attr)
        return Value(self._code.call(f"attribute_as_{form_of(kind)}", *operands, pure=fixed), kind)

    def _choice(self, condition: ast.expr, if_true: ast.expr, if_false: ast.expr) -> Value:
        """The result's kind is known only from both values, so each is stored in a later block."""
        code = self._code
        take_first, take_second, store_first, store_second, end = (code.new_name() for _ in range(5))
        self.test(condition, take_first, take_second, take_first)
        first = self.value(if_true)
        code.jump(store_first, take_second)
        second = self.value(if_false)
        code.jump(store_second, store_first)
        kind = first.kind if first.kind == second.kind else INT if {first.kind, second.kind} == {INT, BOOL} else OBJECT
        for value, following in (first, store_second), (second, end):
            code.assign("." + end, Value(code.converted(value, kind), kind))
            code.jump(end, following)
        return code.read("." + end)

    def _call_global(self, name: str, arguments: list[ast.expr]) -> Value:
        match name, arguments:
            case "int" | "ptr8" | "ptr16" | "ptr32", [argument]:
                return Value(self.operand(argument, name), name)
            case "bool", [argument]:
                return self._choice(argument, _TRUE, _FALSE)
            case "abs", [argument]:
                return Value(self._code.call("abs", self._number(argument)))
            case "min" | "max", [first, second]:
                return Value(self._code.call(f"llvm.s{name}.i32", self._number(first), self._number(second)))
        if function := self._scope.functions.get((None, name)):
            return self._call_directly(function, arguments)
        return self._call_object("call", [self.operand(ast.Name(name), OBJECT)], arguments)

    def _call_directly(self, function: Function, arguments: list[ast.expr]) -> Value:
        kinds, result = function.signature
        operands = [self.operand(argument, kind) for argument, kind in zip(arguments, kinds, strict=True)]
        return Value(self._code.call(function.symbol, *operands), result)

    def _call_object(self, symbol: str, callee: list[object], arguments: list[ast.expr]) -> Value:
        """The runtime wants two free cells before the arguments."""
        code = self._code
        cells = code.allocate(2 + len(arguments))
        for index, argument in enumerate(arguments, 2):
            operand = self.operand(argument, OBJECT)
            address = code.compute(f"getelementptr i32, ptr {cells}, i32 {index}")
            code.write(f"store i32 {operand}, ptr {address}")
        return Value(code.call(symbol, *callee, len(arguments), code.compute(f"ptrtoint ptr {cells} to i32")), OBJECT)
