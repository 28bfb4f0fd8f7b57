"""Where machine code finds the fields of a compiled class.

Asking MicroPython for an attribute takes 2 µs. So each instance has a *struct* of words beside it, which its
constructor fills: the instance itself, and for each class of its lineage the module's context and then the fields. A
word is a number, or the address of a column's cells or of another instance's struct.

A fixed field is in both places, unless pruning.py finds the attribute needless. One that changes is in the struct
alone, or, if ordinary code uses it, an attribute alone.
"""

import ast

from slipwatch_host.compiler.front import Front
from slipwatch_host.compiler.front.inference import Field
from slipwatch_host.compiler.front.kinds import OBJECT, Symbol, is_number
from slipwatch_host.compiler.front.project import Function
from slipwatch_host.compiler.front.trees import walk
from slipwatch_host.compiler.front.writing import as_written

STRUCT = "_struct"  # the attribute
BIND = "_bind"  # the function that fills it: see runtime.ll
INSTANCE_WORD = 0
_WORD_BYTES = 4


class Layout:
    def __init__(self, front: Front) -> None:
        self._front = front
        self._used = {
            code.scope.field(node)
            for module in front.modules.values()
            for code in (front.code(function) for function in module.all_functions() if function.mark)
            for node in walk(code.body)
            if isinstance(node, ast.Attribute)
        }

    def word_of(self, field: Field) -> int | None:
        """None for an attribute alone."""
        fields = self._fields(field.owner)
        return self.context_word(field.owner) + 1 + fields.index(field) if field in fields else None

    def context_word(self, symbol: Symbol) -> int:
        bases = self._front.project.lineage(symbol)[1:]
        return self._end(bases[0].symbol) if bases else INSTANCE_WORD + 1

    def constructor(self, function: Function) -> ast.FunctionDef:
        """The struct is made first, as the instance's parts may already refer to it."""
        assert function.owner
        result, symbol = as_written(function), function.owner.symbol
        if len(self._front.project.lineage(symbol)) == 1:
            words = max(map(self._end, [symbol, *(each.symbol for each in self._front.usage.descendants(symbol))]))
            result.body[:0] = ast.parse(f"self.{STRUCT} = bytearray({_WORD_BYTES * words})").body
        values = [f"self.{it.name}{f'.{STRUCT}' if isinstance(it.kind, Symbol) else ''}" for it in self._fields(symbol)]
        result.body += ast.parse(f"{BIND}(self, self.{STRUCT}, {self.context_word(symbol)}, {', '.join(values)})").body
        return result

    def _end(self, symbol: Symbol) -> int:
        return self.context_word(symbol) + 1 + len(self._fields(symbol))

    def _fields(self, symbol: Symbol) -> list[Field]:
        usage = self._front.usage
        return [
            field
            for field in self._front.types.own_fields(symbol).values()
            if field in self._used and field.kind != OBJECT
            if usage.is_fixed(field) or (is_number(field.kind) and not usage.field_is_shared(field))
        ]
