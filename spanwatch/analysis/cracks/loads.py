"""Tells loads that come and go, such as parked lorries, by their two opposite jumps within a day."""

from bisect import bisect_left
from itertools import accumulate, product
from math import hypot, log

from spanwatch.analysis.cracks.jumps import Jump
from spanwatch.core.arrays import DAY_NS, Ints


def pair_up(jumps: list[Jump], time_ns: Ints) -> dict[Jump, Jump]:
    """Matches each arrival of a passing load with its departure, the likeliest first: short stays, equal sizes."""
    times = [int(time_ns[jump.first]) for jump in jumps]
    stays = [
        (_mismatch(jumps[a], jumps[b]) ** 2 / 2 + log(times[b] - times[a] + 1), a, b)
        for a in range(len(jumps))
        for b in range(a + 1, bisect_left(times, times[a] + DAY_NS + 1))
        if undoes(jumps[a], jumps[b])
    ]
    partners: dict[Jump, Jump] = {}
    matches: dict[Jump, list[Jump]] = {jump: [] for jump in jumps}
    for _, a, b in sorted(stays):
        matches[jumps[a]].append(jumps[b])
        matches[jumps[b]].append(jumps[a])
        if jumps[a] not in partners and jumps[b] not in partners:
            partners[jumps[a]], partners[jumps[b]] = jumps[b], jumps[a]
    # Two like loads in a row look like one short absence with a lone jump on either side.
    for jump in jumps:
        for taken in matches[jump] if jump not in partners else []:
            former = partners[taken]
            if (free := next((other for other in matches[former] if other not in partners), None)) is not None:
                partners |= {jump: taken, taken: jump, former: free, free: former}
                break
    return partners


def _mismatch(first: Jump, second: Jump) -> float:
    """In standard deviations. A load's effect changes a little while it stands, as the joint warms or cools."""
    return abs(first.size + second.size) / hypot(first.scatter, second.scatter, 0.03 * (first.size - second.size))


def undoes(first: Jump, second: Jump) -> bool:
    return 0.55 < -first.size / second.size < 1 / 0.55 and _mismatch(first, second) < 3


def surely_undoes(first: Jump, second: Jump) -> bool:
    return abs(first.size + second.size) < 0.25 * max(abs(first.size), abs(second.size))


def cancelling(jump: Jump, others: list[Jump]) -> list[int]:
    """The ends of runs of jumps that take it back between them, as when loads overlap or leave in stages."""
    row = sorted([jump, *others], key=lambda other: other.first)
    here, level = row.index(jump), list(accumulate((other.size for other in row), initial=0.0))
    runs = product(range(here + 1), range(here, len(row)))
    return [row[end].first for a, b in runs if abs(level[b + 1] - level[a]) < abs(jump.size) / 3 for end in (a, b)]
