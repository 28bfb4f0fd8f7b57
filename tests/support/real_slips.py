"""Scores claims about a rover's phases against the slips that a base station shows.

Each row of a pair's stretches.csv is a steady stretch of one signal, with the true jump from the stretch before it.
"""

import csv
from bisect import bisect
from collections import Counter

PAIRS = ("asterx_canopy", "f9p_walk", "mosaic_obstructed", "mosaic_open")
SLACK_MS = 20  # between a raw log's time tags and its RINEX


def sizes_between(claims, after_ms, until_ms):
    start, end = (bisect(claims, ms + SLACK_MS, key=lambda claim: claim[0]) for ms in (after_ms, until_ms))
    return [size for _, size in claims[start:end]]


def score(pair, steps, removed=None):
    """Both are by satellite and signal, and list times of week in order, each with a size or None for a break."""
    tally, last = Counter(), 0
    for row in csv.DictReader((pair / "stretches.csv").read_text().splitlines()):
        name = row["sat"], row["signal"]
        own, gone = steps.get(name, []), (removed or {}).get(name, [])
        previous, first, last = last, int(row["first_tow_ms"]), int(row["last_tow_ms"])
        inside = sizes_between(own, first, last) + sizes_between(gone, first, last)
        tally.update(steady=int(row["epochs"]) - 1, alarms=len(inside), wrong=sum(map(bool, inside)))
        if row["jump"]:
            jump, sizes = int(row["jump"]), sizes_between(own, previous, first)
            claimed = None if None in sizes else sum(sizes)
            tally.update(wrong=bool(sizes) and claimed not in (None, jump))
            if jump:
                tally.update(slips=1, sized=claimed == jump, missed=not sizes)
            elif row["flagged"] == "1" or row["missing"] != "0":
                tally.update(intact=1, cleared=claimed == 0)
            else:
                tally.update(alarms=claimed != 0)
    return tally
