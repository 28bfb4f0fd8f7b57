"""Names the tests that fired in an event, with their values and limits.

The decision rests on all lanes together. A lane is named if its jump is beyond 3 σ or, where only their sum told,
beyond 2 or 1 σ. Geometry-free jumps are given in cycles of the anchor, wide-lane jumps in cycles of λ1·λ2 / (λ2 − λ1),
and the others in metres.
"""

from slipwatch.arithmetic import nearest
from slipwatch.detect.combinations import Combinations
from slipwatch.detect.draft import Draft
from slipwatch.detect.filters import GEOMETRY_FREE, WIDE_LANE
from slipwatch.detect.window import FLAGGED
from slipwatch.event_record import CODE_TEST, GEOMETRY_FREE_TEST, RANGE_TEST, WIDE_LANE_TEST
from slipwatch.marks import compiled

LIMIT_SIGMAS = 3
_TEST_OF_KIND = (RANGE_TEST, RANGE_TEST, WIDE_LANE_TEST, GEOMETRY_FREE_TEST, CODE_TEST)


@compiled
def begin_event(draft: Draft, kind: int, combinations: Combinations, track: int) -> None:
    lanes = combinations.lanes
    draft.begin(kind, track)
    for sigmas in range(LIMIT_SIGMAS, 0, -1):
        for index in range(lanes.first[track], lanes.last[track]):
            lane = lanes.active[index]
            limit = sigmas * lanes.jump_sigma[lane]
            if 0 < limit < abs(lanes.jump[lane]):
                _name_test(draft, combinations, track, lane, limit)
        if draft.has_tests() or combinations.flags[track] & FLAGGED:
            break


@compiled
def _name_test(draft: Draft, combinations: Combinations, track: int, lane: int, limit: int) -> None:
    roles, wavelengths = combinations.roles, combinations.window.wavelengths
    kind, value = combinations.lanes.kind[lane], combinations.lanes.jump[lane]
    first = wavelengths.in_parts(roles.anchor[track], 64)
    if kind == GEOMETRY_FREE:
        value, limit = _thousandths(value, 8, first), _thousandths(limit, 8, first)
    elif kind == WIDE_LANE:
        second = wavelengths.in_parts(roles.partner[track], 64)
        wide = first * second // (second - first)
        value, limit = _thousandths(value, 64, wide), _thousandths(limit, 64, abs(wide))
    draft.add_evidence(_TEST_OF_KIND[kind], 0, value, limit)


@compiled
def _thousandths(length: int, unit: int, cycle: int) -> int:
    """1000 × length × unit / cycle, rounded, by long division. The unit and the cycle are in 1/64 mm."""
    rest = length % cycle * unit
    return 1000 * (length // cycle * unit + rest // cycle) + nearest(rest % cycle * 1000, cycle)
