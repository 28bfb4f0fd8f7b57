"""What a value is known to be: a number, a column, an instance of a compiled class, or any other object."""

from enum import Enum
from typing import NamedTuple


class Scalar(Enum):
    INT = "int"
    BOOL = "bool"
    OBJECT = "object"


class Column(NamedTuple):
    name: str  # as annotations spell it
    bits: int
    signed: bool
    writable: bool = True


class Symbol(NamedTuple):
    """A name at the top level of a module. As a kind, it is a compiled class."""

    module: str
    name: str


Kind = Scalar | Column | Symbol

INT, BOOL, OBJECT = Scalar
BYTEARRAY = Column("bytearray", 8, False)
BYTES = Column("bytes", 8, False, writable=False)  # the only one that knows its length on a board
BUFFER = Column("Buffer", 8, False, writable=False)
INT64S = Column("Int64s", 64, True)

BUILT_IN: dict[str, Kind] = {"int": INT, "bool": BOOL, "bytearray": BYTEARRAY, "bytes": BYTES}
COLUMNS = {
    Symbol("slipwatch.columns", column.name): column
    for column in (
        BUFFER,
        Column("Int8s", 8, True),
        Column("Int16s", 16, True),
        Column("Uint16s", 16, False),
        Column("Int32s", 32, True),
        INT64S,
    )
}


def is_number(kind: Kind) -> bool:
    return kind in (INT, BOOL)


def either(*kinds: Kind) -> Kind:
    """Of a value that has one of those."""
    if len(set(kinds)) == 1:
        return kinds[0]
    return INT if all(map(is_number, kinds)) else OBJECT


def describe(kind: Kind) -> str:
    return kind.value if isinstance(kind, Scalar) else kind.name
