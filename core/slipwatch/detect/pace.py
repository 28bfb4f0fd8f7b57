"""Keeps the lanes in step with the epochs.

The filters count in intervals, and assume even steps. They coast through epochs that are missing, and are rescaled when
the interval changes. A range changes by up to a metre in a millisecond, so for it even a time tag that is a few
milliseconds late matters.
"""

from slipwatch.arithmetic import nearest
from slipwatch.detect.combinations import Combinations
from slipwatch.detect.filters import DOPPLER_RANGE, GEOMETRY_FREE, RANGE
from slipwatch.detect.lanes import Lanes
from slipwatch.detect.learning import learn
from slipwatch.detect.levels import WHOLE_SHARE, as_share
from slipwatch.detect.moments import Moments
from slipwatch.detect.window import FRAMES, LONGEST_GAP, NEWEST, OLDEST
from slipwatch.marks import compiled

_LONGEST_RANGE_INTERVAL_MS = 120_000
_LONGEST_DELAY_MS = 50


@compiled
def catch_up(lanes: Lanes, step_ms: int, interval_ms: int) -> int:
    """Bring the lanes to the oldest frame's time. Returns the few milliseconds by which its tag is late."""
    old_ms = lanes.interval_ms
    lanes.interval_ms = interval_ms
    if not old_ms or step_ms == old_ms == interval_ms:
        return 0
    steps = max(nearest(step_ms, old_ms), 1)
    if steps > LONGEST_GAP:
        lanes.retime(WHOLE_SHARE, 0)
        return 0
    for _ in range(steps - 1):
        learn(lanes)
    delay_ms = step_ms - steps * old_ms
    if abs(delay_ms) > _LONGEST_DELAY_MS or abs(interval_ms - old_ms) > 1:
        lanes.retime(WHOLE_SHARE + as_share(delay_ms, old_ms), as_share(min(interval_ms, 8 * old_ms), old_ms))
        return 0
    return delay_ms


@compiled
def count_frames(combinations: Combinations, moments: Moments, delay_ms: int) -> None:
    """The look-ahead needs even steps: exactly so for ranges, and to an eighth for the geometry-free phase."""
    interval_ms = combinations.lanes.interval_ms
    exact = near = FRAMES
    for frame in range(NEWEST, OLDEST, -1):
        odd_ms = moments.step_ms[frame] - interval_ms
        if odd_ms or moments.jump_ms[frame]:
            exact = frame
        if 8 * abs(odd_ms) >= interval_ms:
            near = frame
    combinations.frames[RANGE] = exact if interval_ms <= _LONGEST_RANGE_INTERVAL_MS else 0
    combinations.frames[DOPPLER_RANGE] = 0 if delay_ms or moments.jump_ms[OLDEST] else exact
    combinations.frames[GEOMETRY_FREE] = near
