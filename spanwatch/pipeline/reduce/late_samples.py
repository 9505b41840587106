"""Adds samples that arrive for a window whose summary is retained."""

from collections.abc import Sequence

import numpy as np

from spanwatch.analysis.sensors.missing_samples import WindowComparison, lacks_samples
from spanwatch.analysis.sensors.summaries import Summaries, concatenate, window_end, window_start
from spanwatch.config.bridge import Bridge
from spanwatch.core.arrays import WINDOW_NS, Ints
from spanwatch.pipeline.reduce.settings_migration import Unapplied
from spanwatch.pipeline.reduce.task import Screened, summarise_screened
from spanwatch.store.retained_summaries import Retained, Snapshot

_ADDED = "added"  # marks the snapshot of rows that were made from late samples


def add_late_samples(
    bridge: Bridge,
    channel: str,
    screened: Screened,
    retained: Sequence[Retained],
    *,
    starts: Ints,
    damaged: Ints,
    present: Snapshot,
    unapplied: Unapplied,
) -> list[Retained]:
    """Returns the retained summaries with new rows for the samples between their rows, in the windows `starts`.

    A row whose samples are all back is made anew. Samples within any other row cannot be counted, which is noted in
    `unapplied`.
    """

    def summarise(start_ns: int, end_ns: int) -> Summaries:
        if start_ns >= end_ns:
            return Summaries()
        reasons = screened.reasons[slice(*np.searchsorted(screened.series.time_ns, (start_ns, end_ns)))]
        window = window_start(start_ns), window_end(end_ns)
        part = Screened(window, screened.series.between(start_ns, end_ns), reasons)
        return summarise_screened(bridge, channel, part, window)

    added, superseded_ns = [], []
    for start_ns in starts.tolist():
        free_from_ns = after_ns = start_ns
        for row in _rows_of(retained, start_ns):
            (window,) = row.summaries.windows
            from_ns = max(after_ns, int(window["start_ns"])) if window["rejected"].any() else int(window["first_ns"])
            after_ns = int(window["until_ns"]) + 1
            comparison = WindowComparison(row.summaries, found := summarise(from_ns, after_ns))
            is_short = len(comparison.missing_samples(damaged[:0] if _ADDED in row.snapshot else damaged))
            if is_short or lacks_samples(row.summaries, screened.series.time_ns).any():
                if len(found) and start_ns not in damaged:
                    unapplied["late"].add(start_ns)
            elif len(comparison.fewer_rejections()):
                unapplied["edge"].add(start_ns)
            else:
                superseded_ns.append(window["until_ns"])
                continue
            added.append(summarise(free_from_ns, from_ns))
            free_from_ns = after_ns
        added.append(summarise(free_from_ns, start_ns + WINDOW_NS))
    staying = [each.select(~np.isin(each.summaries.windows["until_ns"], superseded_ns)) for each in retained]
    return [*staying, Retained(present | {_ADDED: True}, concatenate(added))]


def _rows_of(retained: Sequence[Retained], start_ns: int) -> list[Retained]:
    """Returns the rows of one window singly, in order of time. The time of its last sample identifies a row."""
    rows = {
        until_ns: each.select(each.summaries.windows["until_ns"] == until_ns)
        for each in retained
        for until_ns in each.summaries.windows["until_ns"][each.starts == start_ns]
    }
    return [rows[until_ns] for until_ns in sorted(rows)]
