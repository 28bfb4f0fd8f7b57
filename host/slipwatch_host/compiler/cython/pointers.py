"""Lets a hot function reach its columns by pointers.

A byte that is stored may be anything to a C compiler. So it would look up each column's address and length again after
every store, unless both are in variables. Every index is still checked.
"""

import ast

from slipwatch_host.compiler.front import Code
from slipwatch_host.compiler.front.kinds import BYTES, Column
from slipwatch_host.compiler.front.trees import assigned_in, call, load, rewrite
from slipwatch_host.compiler.front.usage import Usage

INSIDE = '''
cdef extern from *:
    """
    #ifndef slipwatch_inside
    #define slipwatch_inside(index, length) \\
        (likely((size_t)(index) < (size_t)(length)) ? (index) : (PyErr_SetNone(PyExc_IndexError), -1))
    #endif
    """
    Py_ssize_t _inside "slipwatch_inside"(Py_ssize_t index, Py_ssize_t length) except -1
'''
_CELLS = {8: "char", 16: "short", 32: "int", 64: "long long"}
_POINTERS = {8: "char", 16: "short", 32: "int", 64: "longlong"}


def view_type(column: Column) -> str:
    return (
        f"{'' if column.writable else 'const '}{'signed' if column.signed else 'unsigned'} {_CELLS[column.bits]}[::1]"
    )


def with_pointers(code: Code, usage: Usage) -> tuple[list[ast.stmt], dict[str, str]]:
    """Its new body, and the types of the new variables."""
    fixed = set(code.parameters).difference(assigned_in(code.body))
    heading: list[ast.stmt] = []
    types: dict[str, str] = {}

    def rule(node: ast.expr) -> ast.expr:
        if not (isinstance(node, ast.Subscript) and usage.is_fixed_chain(node.value, code.scope, fixed)):
            return node
        column, view = code.scope.kind(node.value), ast.unparse(node.value)
        if not isinstance(column, Column) or column == BYTES:
            return node
        cells, length = (f"{view.replace('.', '__')}_{part}" for part in ("cells", "length"))
        if cells not in types:
            types.update({cells: _pointer_type(column), length: "Py_ssize_t"})
            text = f"{length} = {view}.shape[0]; {cells} = cython.address({view}[0]) if {length} else cython.NULL"
            heading.extend(ast.parse(text).body)
        return ast.Subscript(load(cells), call("_inside", node.slice, load(length)), node.ctx)

    body = [rewrite(statement, rule) for statement in code.body]
    return heading + body, types


def _pointer_type(column: Column) -> str:
    sign = "u" if not column.signed else "s" if column.bits == 8 else ""
    return f"cython.p_{'' if column.writable else 'const_'}{sign}{_POINTERS[column.bits]}"
