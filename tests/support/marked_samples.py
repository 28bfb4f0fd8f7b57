"""Marked code that tries each construct on each target. All targets must print what plain Python does."""

import random

HEADING = """
from slipwatch.arithmetic import clip, signed
from slipwatch.columns import Int16s, int8s, int16s, int32s, uint16s
from slipwatch.marks import compiled, hot, inline, interpreted
"""

CONSTRUCTS = """
LOW, HIGH = -3, 1 << 20
STEPS = (5, -70000, HIGH)
DIGITS = b"0123456789"

class Tally:
    def __init__(self):
        self.total = 2**31 - 2
        self.notes = []

@compiled
class Base:
    def __init__(self, tally: Tally) -> None:
        self.cells = bytearray(4)
        self.small, self.half, self.wide, self.plain = int8s(2), int16s(2), int32s(2), uint16s(2)
        self.count = 0
        self.shown = 0
        self.odd = False
        self._tally = tally
        self.hook = None

    def step(self, by: int) -> int:
        self.count += by
        self.shown = self.count
        self.odd = self.count & 1 != 0
        return self.count

    def weight(self) -> int:
        return 1

    @hot
    def run(self, other: "Base") -> int:
        before = self.count
        other.step(2)
        self.cells[self.step(1) % 4] += 5
        return 100 * (self.count - before) + self.weight() + self.cells[0] + self.cells[3]

    @hot
    def signs(self, value: int) -> int:
        self.small[1] = self.half[1] = self.wide[1] = value
        self.plain[1] = abs(value)
        return self.small[1] + 10 * _last(self.half) + 100 * (self.wide[1] >> 1) + self.plain[1]

    @hot
    def tell(self, value: int) -> bool:
        if self.hook is not None:
            self.hook(value, value > 0, "told")
        return self.hook is None

    def add(self, value: int) -> None:
        self._tally.total += value
        self._tally.notes.append(self._unusual(value))

    @interpreted
    def _unusual(self, value: int) -> str:
        return "%s" % [value]

    def cell(self, index: int) -> int:
        return self.cells[index]

@compiled
class Derived(Base):
    def __init__(self, tally: Tally, other: Base) -> None:
        Base.__init__(self, tally)
        self._other = other

    def weight(self) -> int:
        return 30 + self._other.count

@hot
def _last(column: Int16s) -> int:
    return column[1]

@hot
def arithmetic(a: int, b: int) -> int:
    return a // b * 1000 + a % b * 10 + a // 4 + a % 8 + min(a, b) - max(-a, abs(b)) + clip(a, 2) + signed(a, 3)

@hot
def logic(a: int, b: int) -> int:
    a, b = b, a
    return (a and b or 7) + 10 * (LOW < a <= b != 2) + 100 * (not a) + bool(b & 2) + int(a > 0)

@hot
def tables(a: int, b: int) -> int:
    return STEPS[a % 3] + DIGITS[abs(b)] + len(DIGITS) + ord("a")

@hot
def loops(a: int, b: int) -> int:
    total = 0
    for index in range(a, b):
        b = 0
        if index == 1:
            continue
        for inner in range(5, index, -2):
            total += inner
            if total > 20:
                break
    while total > 3:
        total -= 3
    return total

def cell_at(index):
    return Base(Tally()).cell(index)

def constructs():
    pairs = [(a, b) for a in range(-7, 8) for b in (-9, -3, -1, 1, 2, 3, 9)]
    print([function(a, b) for function in (arithmetic, logic, tables, loops) for a, b in pairs])
    tally = Tally()
    base = Base(tally)
    one = Derived(tally, base)
    print(one.run(one), one.run(base), base.run(one), one.shown, one.odd, one.signs(-100), one.signs(99), one.tell(1))
    one.hook = print
    print(one.tell(-5), one.add(7), tally.total, tally.notes)
"""

_TRACER = """
@compiled
class Trace:
    def __init__(self) -> None:
        self.log = 0
        self.cells = int32s(4)

    def note(self, value: int) -> int:
        self.log = (3 * self.log + value + 1) % 1009
        self.cells[value & 3] = self.log & 7
        return self.log % 5 - 2

    @inline
    def noted(self, value: int) -> int:
        self.log = (5 * self.log + value + 2) % 1013
        self.cells[self.log & 3] = value & 7
        return self.log % 3

    @inline
    def early(self, first: int, second: int) -> int:
        if first > 0:
            if self.noted(second):
                return first
            second += 1
        elif first < -1:
            return self.note(second)
        return second - self.log % 2

    @inline
    def unused(self, first: int, second: int) -> int:
        return second if self.log & 1 else 1

    @inline
    def twice(self, value: int) -> int:
        return value + self.cells[1] + value

    @inline
    def summed(self, count: int) -> int:
        total = 0
        for index in range(count & 3):
            total += self.cells[index]
        return total
"""

_LEAVES = ("a", "b", "0", "2", "self.log % 4", "self.cells[1]")
_FORMS = (
    *("self.note({})", "self.noted({})", "self.early({}, {})", "self.unused({}, {})", "self.twice({})"),
    *("self.summed({})", "({} and {})", "({} or {})", "({} or {} and {})", "({} if {} else {})", "(not {})"),
    *("({} < {} <= {})", "({} - {})", "min({}, {})", "abs({})", "self.cells[{} & 3]"),
)
_STATEMENTS = (
    "a = {}",
    "a, b = {}, {}",
    "b, self.cells[{} & 3] = {}, {}",
    "self.cells[{} & 3] = a = {}",
    "self.cells[{} & 3] += {}",
    "self.log += {}",
    "if {}:\n            b = {}\n        elif {}:\n            return {}",
    "for index in range({} & 3):\n            b = {}",
    "turns = 0\n        while turns < 3 and {}:\n            turns += 1\n            if {}:\n"
    "                continue\n            b = {}",
)


def random_orders(seed, count):
    """Methods whose every helper leaves a trace, so that any change of order, or a call too many, shows."""
    chance = random.Random(seed)

    def filled(form, depth):
        return form.format(*(expression(depth) for _ in range(form.count("{}"))))

    def expression(depth):
        return filled(chance.choice(_FORMS), depth - 1) if depth and chance.random() < 0.8 else chance.choice(_LEAVES)

    methods = "".join(
        f"\n    @hot\n    def case{number}(self, a: int, b: int) -> int:\n"
        f"        {filled(chance.choice(_STATEMENTS), 2)}\n        return 100 * a + b\n"
        for number in range(count)
    )
    cases = ", ".join(f"trace.case{number}" for number in range(count))
    return f"""{_TRACER}{methods}
def orders():
    trace = Trace()
    for case in ({cases}):
        print([(int(case(a, b)), trace.note(0), list(trace.cells)) for a, b in ((0, 0), (1, -2), (-2, 1), (3, 2))])
"""
