"""Telling whether a new summary was made without samples that an older one had."""

import math

import numpy as np

from spanwatch.analysis.sensors.reasons import Reason
from spanwatch.analysis.sensors.summaries import Summaries
from spanwatch.analysis.sensors.summary_edits import delivered, grid_starts
from spanwatch.core.arrays import HOUR_NS, MINUTE_NS, WINDOW_NS, Flags, Ints

_BY_NEIGHBOURS = [Reason.SPIKE, Reason.DROPOUT, Reason.FROZEN]
_LONGEST_REACH_NS = HOUR_NS + WINDOW_NS  # screening never looks across a longer gap


def shortfalls(old: Summaries, new: Summaries, more_in: Ints | None = None) -> Ints:
    """The starts of those ten minutes in which `old` was made from samples that `new` cannot have had.

    No setting changes how many samples there are, and no delivery takes any away. Where `more_in` names the ten
    minutes, as many are not enough.
    """
    starts = np.unique(grid_starts(old))
    before, now = _totals(old, starts), _totals(new, starts)
    is_short = (now["delivered"] < before["delivered"]) | (now["until_ns"] < before["until_ns"])
    is_short |= (now["rejected"] == 0) & (now["first_ns"] > before["first_ns"])
    is_short |= np.maximum(before["minutes"] - now["minutes"], 0).sum(axis=1) > now["rejected"]
    if more_in is not None:
        is_short |= np.isin(starts, more_in) & (now["delivered"] == before["delivered"])
    return starts[is_short]


def grown_in_doubt(old: Summaries, new: Summaries, harmed: Ints) -> Ints:
    """The starts of those ten minutes in which `new` has more samples, but not plainly those of `old` among them."""
    starts, rows = np.unique(grid_starts(old), return_counts=True)
    before, now = _totals(old, starts), _totals(new, starts)
    is_plain = (now["first_ns"] == before["first_ns"]) & (now["minutes"] >= before["minutes"]).all(axis=1)
    is_plain &= (rows == 1) & (before["rejected"] < before["delivered"]) & ~np.isin(starts, harmed)
    doubtful: Ints = starts[(now["delivered"] > before["delivered"]) & ~is_plain]
    return doubtful


def lacks_samples(old: Summaries, time_ns: Ints) -> Flags:
    """For each row, whether samples at these times cannot be all those that it was made from."""

    def count(first_ns: Ints, last_ns: Ints) -> Ints:
        return np.searchsorted(time_ns, last_ns, side="right") - np.searchsorted(time_ns, first_ns)

    windows, minutes, own = old.windows, old.minutes, old.window_of("minutes")
    lacks = count(windows["start_ns"], windows["until_ns"]) < delivered(windows)
    slack_ns = windows["spacing_ns"] // 2  # a delivery at a higher rate may have other stamps
    for name in "first_ns", "last_ns", "until_ns":
        lacks |= (windows[name] != 0) & (count(windows[name] - slack_ns, windows[name] + slack_ns) == 0)
    first_ns = np.maximum(minutes["start_ns"], windows["first_ns"][own])
    last_ns = np.minimum((minutes["start_ns"] // MINUTE_NS + 1) * MINUTE_NS - 1, windows["last_ns"][own])
    lacks[own[count(first_ns, last_ns) < minutes["samples"]]] = True
    return lacks


def relenting(old: Summaries, new: Summaries) -> Ints:
    """The starts of those ten minutes in which `new` accepts samples that `old` rejected for their neighbours."""
    starts = np.unique(grid_starts(old))
    before, now = _totals(old, starts), _totals(new, starts)
    found: Ints = starts[(now["by_neighbours"] < before["by_neighbours"]) & (now["rejected"] < before["rejected"])]
    return found


def beside_a_loss(old: Summaries, new: Summaries, doubtful: Ints, lost: Ints) -> Ints:
    """Those `doubtful` ten minutes that follow or precede `lost` ones, directly or across a reading that stays put."""
    starts, found = np.union1d(grid_starts(old), lost).tolist(), []
    new_starts, is_lost, is_doubtful = grid_starts(new), set(lost.tolist()), set(doubtful.tolist())
    for order in starts, starts[::-1]:
        reaches_from_ns, level = None, None
        for start_ns in order:
            is_reached = reaches_from_ns is not None and abs(start_ns - reaches_from_ns) <= _LONGEST_REACH_NS
            reaches_from_ns = None
            if start_ns in is_lost:
                reaches_from_ns, level = start_ns, None
            elif is_reached and start_ns in is_doubtful:
                rows = new.windows[new_starts == start_ns]
                low, high = np.fmin.reduce(rows["min"]), np.fmax.reduce(rows["max"])
                if level is None or low <= level <= high:
                    found.append(start_ns)
                    reaches_from_ns, level = start_ns if low == high else None, low
    return np.unique(np.array(found, np.int64))


def exceeding(old: Summaries, new: Summaries, starts: Ints) -> Ints:
    """Those of these ten minutes in which `new` has a value beyond all of `old`."""

    def extremes(summaries: Summaries, start_ns: int) -> tuple[float, float]:
        rows = summaries.windows[(grid_starts(summaries) == start_ns) & (summaries.windows["samples"] > 0)]
        return rows["min"].min(initial=np.inf), rows["max"].max(initial=-np.inf)

    pairs = ((extremes(old, start_ns), extremes(new, start_ns)) for start_ns in starts.tolist())
    beyond = [_is_above(before[0], now[0]) or _is_above(now[1], before[1]) for before, now in pairs]
    found: Ints = starts[np.array(beyond, bool)]
    return found


def _is_above(one: float, other: float) -> bool:
    """By more than converting a unit could make it."""
    return one > other and not math.isclose(one, other, abs_tol=1e-12)


def _totals(summaries: Summaries, starts: Ints) -> dict[str, Ints]:
    summaries = summaries.select(np.isin(grid_starts(summaries), starts))
    windows, minutes = summaries.windows, summaries.minutes
    at, never = np.searchsorted(starts, grid_starts(summaries)), np.iinfo(np.int64).max
    totals = {name: np.zeros(len(starts), np.int64) for name in ("delivered", "rejected", "by_neighbours", "until_ns")}
    totals |= {"first_ns": np.full(len(starts), never), "minutes": np.zeros((len(starts), 10), np.int64)}
    np.add.at(totals["delivered"], at, delivered(windows))
    np.add.at(totals["rejected"], at, windows["rejected"].sum(axis=1))
    np.add.at(totals["by_neighbours"], at, windows["rejected"][:, _BY_NEIGHBOURS].sum(axis=1))
    np.maximum.at(totals["until_ns"], at, windows["until_ns"])
    np.minimum.at(totals["first_ns"], at, np.where(windows["samples"] > 0, windows["first_ns"], never))
    cells = at[summaries.window_of("minutes")], minutes["start_ns"] % WINDOW_NS // MINUTE_NS
    np.add.at(totals["minutes"], cells, minutes["samples"])
    return totals
