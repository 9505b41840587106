"""Brings a summary whose samples are gone in line with the present settings, as far as it can be."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np

from spanwatch.analysis.sensors.reasons import Reason
from spanwatch.analysis.sensors.summaries import Summaries
from spanwatch.analysis.sensors.summary_edits import gated, grid_starts, in_order, rejected, rescaled
from spanwatch.config.sensors import Channel
from spanwatch.core.arrays import MINUTE_NS, Flags, Ints, Records, Span
from spanwatch.core.units import find_unit
from spanwatch.store.retained_summaries import Basis, Original

# Stored as they are.
What = Literal[
    "late", "late_peak", "edge", "gate", "screening", "undone", "valid_range", "exclusion", "rezeroed", "unit"
]
Unapplied = list[tuple[What, Ints]]  # each with the starts of its windows
StatedUnits = Sequence[tuple[Span, str | None]]


def summary_settings(channel: Channel) -> dict[str, Any]:
    """All that a channel's summaries depend on, besides its samples, exclusions and re-zeroings. As JSON has it."""
    values = {"unit": channel.known_unit.name, "scale": channel.scale, "offset": channel.offset}
    limits = channel.limits()
    return values | {"gate": channel.counting_gate(), **vars(limits), "valid_range": list(limits.valid_range)}


def basis_of(settings: dict[str, Any], excluded: Sequence[Span]) -> Basis:
    """Exclusions that touch are one."""
    joined: list[list[int]] = []
    for start_ns, end_ns in sorted(excluded):
        if joined and start_ns <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end_ns)
        else:
            joined.append([start_ns, end_ns])
    return settings | {"excluded": joined}


def adapt(
    original: Original, wanted: Basis, breaks_ns: Sequence[int], stated: Callable[[], StatedUnits]
) -> tuple[Summaries, Unapplied]:
    """The same rows in the present unit, and what could not be done to which."""
    parts, unapplied = [], Unapplied()
    for conversion, summaries in _by_conversion(original, wanted, stated):
        notes: dict[What, Flags] = {}
        if conversion is None or (original.basis["gate"] is None and wanted["gate"] is not None):
            notes["unit"] = summaries.windows["samples"] > 0
            summaries = rejected(summaries, notes["unit"], Reason.OUT_OF_RANGE)
        else:
            summaries = summaries if conversion == (1, 0) else rescaled(summaries, *conversion)
            summaries = _with_exclusions(summaries, original.basis["excluded"], wanted["excluded"], notes)
            summaries = _with_limits(summaries, original.basis, wanted, conversion, notes)
        parts.append(summaries := _with_breaks(summaries, breaks_ns, notes))
        unapplied += [(what, grid_starts(summaries)[which]) for what, which in notes.items()]
    return in_order(parts), unapplied


def _by_conversion(
    original: Original, wanted: Basis, stated: Callable[[], StatedUnits]
) -> list[tuple[tuple[float, float] | None, Summaries]]:
    """Samples that stated a unit are converted by a new one, and others are read anew. None where that is not known."""
    if all(original.basis[key] == wanted[key] for key in ("unit", "scale", "offset")):
        return [((1, 0), original.summaries)]
    windows, found = original.summaries.windows, dict[tuple[float, float] | None, Flags]()

    def may_be(unit: str | None, which: Flags) -> None:
        conversion = _conversion(original.basis, wanted, unit)
        conversion = next((known for known in found if _is_same(known, conversion)), conversion)
        found[conversion] = found.get(conversion, np.False_) | which

    for span, unit in stated():
        may_be(unit, (windows["until_ns"] >= span[0]) & (windows["start_ns"] < span[1]))
    unrecorded = np.sum([np.zeros(len(windows)), *found.values()], axis=0) == 0
    for unit in None, original.basis["unit"]:
        may_be(unit, unrecorded)
    is_sure = np.sum(list(found.values()), axis=0) == 1
    groups = [(conversion, which & is_sure) for conversion, which in found.items()] + [(None, ~is_sure)]
    return [(conversion, original.summaries.select(which)) for conversion, which in groups if which.any()]


def _conversion(before: Basis, wanted: Basis, stated_unit: str | None) -> tuple[float, float] | None:
    def of(basis: Basis) -> tuple[float, float] | None:
        unit = find_unit(basis["unit"])
        assert unit is not None
        channel = Channel(kind=unit.kind, unit=unit.name, scale=basis["scale"], offset=basis["offset"])
        return channel.conversion_from(stated_unit)

    old, new = of(before), of(wanted)
    return old and new and (new[0] / old[0], new[1] - old[1] * new[0] / old[0])


def _is_same(one: Sequence[float] | None, other: Sequence[float] | None) -> bool:
    if one is None or other is None:
        return one is other
    return all(math.isclose(a, b, abs_tol=1e-15) for a, b in zip(one, other, strict=True))


def _with_exclusions(
    summaries: Summaries, before: list[list[int]], wanted: list[list[int]], notes: dict[What, Flags]
) -> Summaries:
    windows = summaries.windows
    whole, partly, undone = (np.zeros(len(windows), bool) for _ in range(3))
    for start_ns, end_ns in _without(wanted, before):
        partly |= (windows["last_ns"] >= start_ns) & (windows["first_ns"] < end_ns)
    for start_ns, end_ns in wanted:
        whole |= (windows["first_ns"] >= start_ns) & (windows["last_ns"] < end_ns)
    for start_ns, end_ns in _without(before, wanted):
        undone |= (windows["until_ns"] >= start_ns) & (windows["start_ns"] < end_ns)
    notes["exclusion"] = partly & ~whole & (windows["samples"] > 0)
    notes["undone"] = undone & (windows["rejected"][:, Reason.EXCLUDED] > 0)
    return rejected(summaries, whole, Reason.EXCLUDED)


def _without(spans: list[list[int]], others: list[list[int]]) -> list[list[int]]:
    for cut_from, cut_to in others:
        sides = (side for start, end in spans for side in ([start, min(end, cut_from)], [max(start, cut_to), end]))
        spans = [side for side in sides if side[0] < side[1]]
    return spans


def _with_limits(
    summaries: Summaries, before: Basis, wanted: Basis, conversion: tuple[float, float], notes: dict[What, Flags]
) -> Summaries:
    (factor, offset), (low, high) = conversion, wanted["valid_range"]
    summaries = rejected(summaries, _is_outside(summaries.windows, low, high), Reason.OUT_OF_RANGE)
    windows = summaries.windows
    notes["valid_range"] = (windows["min"] < low) | (windows["max"] > high)

    sizes = "min_spike", "max_jump"
    is_alike = _is_same([before[key] * abs(factor) for key in sizes], [wanted[key] for key in sizes])
    is_alike &= before["frozen_after_ns"] == wanted["frozen_after_ns"]
    old_low, old_high = sorted(each * factor + offset for each in before["valid_range"])
    is_wider = not _is_same((min(low, old_low), max(high, old_high)), (old_low, old_high))
    was_cut = (windows["rejected"][:, Reason.OUT_OF_RANGE] > 0) & is_wider
    notes["screening"] = was_cut | ((windows["samples"] > 0) & (not is_alike))

    if wanted["gate"] is not None:
        old_gate = before["gate"] * abs(factor)
        notes["gate"] = (windows["samples"] > 0) & (wanted["gate"] < old_gate * (1 - 1e-9))
    return gated(summaries, wanted["gate"])


def _is_outside(windows: Records, low: float, high: float) -> Flags:
    outside: Flags = (windows["max"] < low) | (windows["min"] > high)
    return outside


def _with_breaks(summaries: Summaries, breaks_ns: Sequence[int], notes: dict[What, Flags]) -> Summaries:
    """A row starts at the last break before its samples."""
    windows, minutes = summaries.windows.copy(), summaries.minutes.copy()
    first_ns = np.where(windows["samples"] > 0, windows["first_ns"], windows["until_ns"])
    windows["start_ns"], notes["rezeroed"] = grid_starts(summaries), np.zeros(len(windows), bool)
    for at_ns in sorted(breaks_ns):
        windows["start_ns"][(windows["start_ns"] < at_ns) & (at_ns <= first_ns)] = at_ns
        notes["rezeroed"] |= (first_ns < at_ns) & (at_ns <= windows["last_ns"])
    own_starts = windows["start_ns"][summaries.window_of("minutes")]
    minutes["start_ns"] = np.maximum(minutes["start_ns"] // MINUTE_NS * MINUTE_NS, own_starts)
    return Summaries(windows, minutes, summaries.cycles, summaries.residue)
