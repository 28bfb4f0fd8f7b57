"""Carries a geometry-free lane across a gap, at fast rates.

Before a signal is lost it fades, and its phase wanders by centimetres. The lane's own filter follows that, and would go
on at a rate that is only noise. But within seconds the ionosphere hardly changes its pace. So a *calm* filter runs
beside it, with α = 1/8 and β = 1/64, and takes over when the signal is gone.
"""

from slipwatch.arithmetic import rounded
from slipwatch.detect.filters import GEOMETRY_FREE, SIXTEENTHS
from slipwatch.detect.lanes import Lanes
from slipwatch.detect.levels import wrap
from slipwatch.marks import inline

_LONGEST_INTERVAL_MS = 5000
_LEVEL_BITS, _RATE_BITS = 3, 6
# In 1/8 mm.
_FARTHEST = 4000  # a lane that is further from its calm level has been started anew
_MULTIPATH = 24
_DRIFT_PER_S = 4


@inline
def coasts_calmly(lanes: Lanes, lane: int) -> bool:
    return lanes.kind[lane] == GEOMETRY_FREE and lanes.interval_ms <= _LONGEST_INTERVAL_MS


@inline
def follow_calmly(lanes: Lanes, lane: int) -> None:
    """Call it before the lane's own step."""
    slot = lanes.slot_of(lane)
    level = lanes.calm_level[slot]
    if lanes.seen[lane]:
        error = wrap(lanes.level[lane] + lanes.error(lane) - level)
        if abs(error) > _FARTHEST:
            level, error = level + error, 0
        lanes.calm_rate[slot] = wrap(lanes.calm_rate[slot] + (error >> _RATE_BITS - SIXTEENTHS))
        level += error >> _LEVEL_BITS
    else:
        lanes.level[lane], lanes.rate[lane] = level, rounded(lanes.calm_rate[slot], SIXTEENTHS)
    lanes.calm_level[slot] = wrap(level + rounded(lanes.calm_rate[slot], SIXTEENTHS))


@inline
def sigma_after_calm_gap(lanes: Lanes, sigma: int, gap: int) -> int:
    """σ + 3 mm + 0.5 mm/s × the gap"""
    return sigma + _MULTIPATH + gap * lanes.interval_ms * _DRIFT_PER_S // 1000
