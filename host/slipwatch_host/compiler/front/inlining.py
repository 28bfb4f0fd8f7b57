"""Writes helpers out where they are called, and leaves only assignments of one value to one target.

A helper's statements must go before the statement that calls it. So that all still happens in Python's order, whatever
comes earlier in that statement is first kept in a variable, and `and`, `or` and conditions become `if` statements.
"""

import ast
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from slipwatch_host.compiler.front.checking import Code
from slipwatch_host.compiler.front.folding import fold
from slipwatch_host.compiler.front.inference import Scope, arguments_of
from slipwatch_host.compiler.front.kinds import BOOL, OBJECT, Kind, describe
from slipwatch_host.compiler.front.returns import has_return, without_returns
from slipwatch_host.compiler.front.trees import (
    assign,
    assigned_in,
    is_store,
    load,
    names_in,
    pairs_of,
    substitute,
    walk,
)
from slipwatch_host.compiler.front.usage import Usage

Block = list[ast.stmt]
Helper = Callable[[ast.Call, Scope], Code | None]  # what to write out for that call; it has no helpers of its own left


def inline(code: Code, usage: Usage, helper: Helper) -> Code:
    scope = Scope(code.scope.types, dict(code.scope.variables))
    body = _Inliner(code, scope, usage, helper).block(code.body)
    used = {*code.parameters, *names_in(body)}
    scope.variables = {name: kind for name, kind in scope.variables.items() if name in used}
    return code._replace(body=body, scope=scope)


class _Inliner:
    def __init__(self, code: Code, scope: Scope, usage: Usage, helper: Helper) -> None:
        self._function = code.function
        self._scope = scope
        self._usage = usage
        self._helper = helper
        self._taken = set(scope.variables)  # a statement's variables serve the next again, as a board's stack is small

    def block(self, statements: Block) -> Block:
        result: Block = []
        for statement in statements:
            taken = set(self._taken)
            self._statement(statement, result)
            self._taken = taken
        return result

    def _statement(self, node: ast.stmt, out: Block) -> None:
        match node:
            case ast.Expr(ast.Call() as value):
                value = self._call(value, out, wanted=False)
                out += [] if self._is_pure([value]) else [ast.Expr(value)]
            case ast.Assign([ast.Tuple()]):
                self._assign_together(list(pairs_of(node)), out)
            case ast.Assign(targets, value):
                self._assign_to_all(targets, self._value(value, out), out)
            case ast.AugAssign():
                self._change(node, out)
            case ast.Return(ast.expr() as value):
                out.append(ast.Return(self._value(value, out)))
            case ast.If(condition, body, otherwise):
                out += _choice(self._value(condition, out, truth=True), self.block(body), self.block(otherwise))
            case ast.While(condition, body):
                before: Block = []
                condition = self._value(condition, before, truth=True)
                if before:
                    before, condition = [*before, *_choice(condition, [], [ast.Break()])], ast.Constant(True)
                out.append(ast.While(condition, before + self.block(body) or [ast.Pass()], []))
            case ast.For(variable, ast.Call(function, limits), body):
                counted = ast.Call(function, self._in_order(limits, out), [])
                out.append(ast.For(variable, counted, self.block(body) or [ast.Pass()], [], lineno=0))
            case _:
                out.append(node)

    def _assign_together(self, pairs: list[tuple[ast.expr, ast.expr]], out: Block) -> None:
        """`a, b = x, y` evaluates both values first."""
        targets, values = [target for target, _ in pairs], self._in_order([value for _, value in pairs], out)
        if any(self._disturbs(target, values[index + 1 :]) for index, target in enumerate(targets)):
            values = [it if isinstance(it, ast.Constant) else self._keep(it, out) for it in values]
        for target, value in zip(targets, values, strict=True):
            self._assign(target, value, out)

    def _disturbs(self, target: ast.expr, later: Sequence[ast.expr]) -> bool:
        if isinstance(target, ast.Name):
            return target.id in names_in(later)
        return not all(map(self._is_settled, later)) or (bool(later) and not self._is_pure([target]))

    def _assign_to_all(self, targets: list[ast.expr], value: ast.expr, out: Block) -> None:
        if len(targets) > 1 and not isinstance(value, ast.Constant):
            value = self._keep(value, out)
        for target in targets:
            self._assign(target, value, out)

    def _assign(self, target: ast.expr, value: ast.expr, out: Block) -> None:
        """The value comes before the parts of the target."""
        value, *parts = self._in_order(_parts(target), out, done=[value])
        out.append(assign(_with_parts(target, parts), value))

    def _change(self, node: ast.AugAssign, out: Block) -> None:
        """The target's old value comes before the operand."""
        parts = [self._settled(part, out) for part in self._in_order(_parts(node.target), out)]
        target = _with_parts(node.target, parts)
        old = _with_parts(node.target, parts, ast.Load())
        kept, operand = self._in_order([node.value], out, done=[old])
        if self._scope.kind(old) != OBJECT:
            out.append(assign(target, fold(ast.BinOp(kept, node.op, operand))))
        elif kept is old:
            out.append(ast.AugAssign(target, node.op, operand))  # type: ignore[arg-type]
        else:
            raise self._function.refusal(node, "what is added to an ordinary object cannot call a helper that stores")

    def _value(self, node: ast.expr, out: Block, truth: bool = False) -> ast.expr:
        """Adds to `out` what must be done before the returned expression. `truth`: nothing else of it is needed."""
        match node:
            case ast.Call():
                return self._call(node, out, wanted=True)
            case ast.BoolOp(operator, [first, *others]):
                rest = ast.BoolOp(operator, others) if len(others) > 1 else others[0]
                return self._short_circuit(node, self._value(first, out, truth), rest, out, truth)
            case ast.IfExp():
                return self._conditional(node, out)
            case ast.Compare(_, [_, _, *_]) if self._has_helpers(node):
                return self._chain(node, out)
            case ast.UnaryOp(ast.Not(), operand):
                return ast.UnaryOp(ast.Not(), self._value(operand, out, truth=True))
        return fold(_with_parts(node, self._in_order(_parts(node), out)))

    def _in_order(self, nodes: Sequence[ast.expr], out: Block, done: Sequence[ast.expr] = ()) -> list[ast.expr]:
        values = list(done)
        for node in nodes:
            before: Block = []
            value = self._value(node, before)
            if before and not self._is_pure([*before, *values]):
                values = [self._settled(earlier, out) for earlier in values]
            out += before
            values.append(value)
        return values

    def _short_circuit(self, node: ast.BoolOp, first: ast.expr, rest: ast.expr, out: Block, truth: bool) -> ast.expr:
        before: Block = []
        second = self._value(rest, before, truth)
        if not before:
            return ast.BoolOp(node.op, [first, second])
        kind = self._scope.kind(node)
        if truth and kind == OBJECT:
            kind, first, second = BOOL, _truth(first), _truth(second)
        result = self._new_variable(kind)
        undecided = [*before, assign(result, second)]
        out.append(assign(result, first))
        out += _choice(load(result), *((undecided, []) if isinstance(node.op, ast.And) else ([], undecided)))
        return load(result)

    def _conditional(self, node: ast.IfExp, out: Block) -> ast.expr:
        condition = self._value(node.test, out, truth=True)
        if_true: Block = []
        if_false: Block = []
        first, second = self._value(node.body, if_true), self._value(node.orelse, if_false)
        if not (if_true or if_false):
            return fold(ast.IfExp(condition, first, second))
        result = self._new_variable(self._scope.kind(node))
        out += _choice(condition, [*if_true, assign(result, first)], [*if_false, assign(result, second)])
        return load(result)

    def _chain(self, node: ast.Compare, out: Block) -> ast.expr:
        """`a < b < c` is `a < b and b < c`, with b evaluated once."""
        left, middle = (self._settled(it, out) for it in self._in_order([node.left, node.comparators[0]], out))
        first, rest = ast.Compare(left, node.ops[:1], [middle]), ast.Compare(middle, node.ops[1:], node.comparators[1:])
        return self._short_circuit(ast.BoolOp(ast.And(), [first, rest]), first, rest, out, False)

    def _call(self, node: ast.Call, out: Block, wanted: bool) -> ast.expr:
        helper = self._helper(node, self._scope)
        if helper is None:
            return _with_parts(node, self._in_order(_parts(node), out))
        names = self._bind(helper, self._in_order(arguments_of(node), out), out)
        body = [fold(substitute(statement, names)) for statement in helper.body]
        if not has_return(body[:-1]) and isinstance(body[-1], ast.Return) and body[-1].value:
            out += body[:-1]
            return body[-1].value
        result = self._new_variable(helper.result) if wanted else None
        out += _tidy(without_returns(helper.function, body, result, lambda: self._new_variable(BOOL)))
        return load(result) if result else ast.Constant(None)

    def _bind(self, helper: Code, arguments: list[ast.expr], out: Block) -> dict[str, ast.expr]:
        """What stands for each of the helper's variables. An argument stands for itself if that changes nothing."""
        uses, assigned = Counter(names_in(helper.body)), assigned_in(helper.body)
        loops = any(isinstance(node, (ast.For, ast.While)) for node in walk(helper.body))
        harmless = self._is_pure(arguments) and self._is_pure(helper.body, helper.scope)
        names: dict[str, ast.expr] = {}
        for parameter, argument in zip(helper.parameters, arguments, strict=True):
            once = uses[parameter] <= 1 and not loops and (harmless or self._is_settled(argument))
            converted = self._scope.kind(argument) == OBJECT != helper.scope.variables[parameter]
            if parameter in assigned or converted or not (once or self._is_atom(argument)):
                argument = self._keep(argument, out, helper.scope.variables[parameter])
            names[parameter] = argument
        return {name: names.get(name) or load(self._new_variable(it)) for name, it in helper.scope.variables.items()}

    def _has_helpers(self, node: ast.expr) -> bool:
        return any(isinstance(part, ast.Call) and self._helper(part, self._scope) for part in ast.walk(node))

    def _is_pure(self, nodes: Iterable[ast.AST], scope: Scope | None = None) -> bool:
        """They change nothing but variables."""
        for node in walk(nodes):
            if isinstance(node, ast.Call) and not (scope or self._scope).built_in(node):
                return False
            if is_store(node) and not isinstance(node, ast.Name):
                return False
        return True

    def _is_atom(self, node: ast.expr) -> bool:
        return isinstance(node, ast.Constant) or self._usage.is_fixed_chain(node, self._scope, self._scope.variables)

    def _is_settled(self, node: ast.expr) -> bool:
        """No helper can change its value."""
        if isinstance(node, (ast.BinOp, ast.UnaryOp)):
            return all(map(self._is_settled, _parts(node)))
        return self._is_atom(node)

    def _settled(self, node: ast.expr, out: Block) -> ast.expr:
        return node if self._is_settled(node) else self._keep(node, out)

    def _keep(self, node: ast.expr, out: Block, kind: Kind | None = None) -> ast.expr:
        name = self._new_variable(kind or self._scope.kind(node))
        out.append(assign(name, node))
        return load(name)

    def _new_variable(self, kind: Kind) -> str:
        names = (f"{describe(kind).lower()}_{number}" for number in range(len(self._scope.variables) + 1))
        name = next(it for it in names if it not in self._taken and self._scope.variables.get(it, kind) == kind)
        self._taken.add(name)
        self._scope.variables[name] = kind
        return name


def _parts(node: ast.expr) -> list[ast.expr]:
    """Its operands, in Python's order."""
    if isinstance(node, ast.Call):
        return arguments_of(node)
    return [part for part in ast.iter_child_nodes(node) if isinstance(part, ast.expr)]


def _with_parts(node: ast.expr, parts: list[ast.expr], context: ast.expr_context | None = None) -> ast.expr:
    match node:
        case ast.Call(ast.Attribute(_, name)):
            return ast.Call(ast.Attribute(parts[0], name, ast.Load()), parts[1:], [])
        case ast.Call(function):
            return ast.Call(function, parts, [])
        case ast.Name(name):
            return ast.Name(name, context or node.ctx)
        case ast.Attribute(_, name):
            return ast.Attribute(parts[0], name, context or node.ctx)
        case ast.Subscript():
            return ast.Subscript(parts[0], parts[1], context or node.ctx)
        case ast.BinOp(_, operator):
            return ast.BinOp(parts[0], operator, parts[1])
        case ast.UnaryOp(unary):
            return ast.UnaryOp(unary, parts[0])
        case ast.Compare(_, comparisons):
            return ast.Compare(parts[0], comparisons, parts[1:])
    return node


def _truth(node: ast.expr) -> ast.expr:
    return ast.IfExp(node, ast.Constant(True), ast.Constant(False))


def _choice(condition: ast.expr, if_true: Block, if_false: Block) -> Block:
    if isinstance(condition, ast.Constant):
        return if_true if condition.value else if_false
    if if_false and not if_true:
        return [ast.If(ast.UnaryOp(ast.Not(), condition), if_false, [])]
    return [ast.If(condition, if_true or [ast.Pass()], if_false)]


def _tidy(statements: Block) -> Block:
    """No branch stays empty."""
    return [
        tidied
        for node in statements
        for tidied in (_choice(node.test, _tidy(node.body), _tidy(node.orelse)) if isinstance(node, ast.If) else [node])
    ]
