"""Which settings each stored summary was made with, also while a change of them is only partly through."""

from collections.abc import Collection, Mapping

import numpy as np
from sqlalchemy import Connection

from spanwatch.analysis.sensors.summaries import Summaries
from spanwatch.analysis.sensors.summary_edits import grid_starts
from spanwatch.core.arrays import Span
from spanwatch.store import retained_summaries as kept
from spanwatch.store.retained_summaries import Basis, Original

# In a stored basis: the spans that have had another since, each as [start, end, basis]. The later one holds.
_RENEWED = "renewed"


class Bases:
    """For one run of the reducer. `present` are those of the bridge's file and exclusions as they are now."""

    def __init__(self, connection: Connection, bridge_id: str, present: dict[str, Basis]) -> None:
        self.present, self._bridge_id = present, bridge_id
        self._stored = kept.read_bases(connection, bridge_id)

    def as_originals(self, channel: str, stored: Summaries) -> list[Original]:
        basis = dict(self._stored.get(channel, self.present[channel]))
        found, starts, is_left = [], grid_starts(stored), np.ones(len(stored), bool)
        for start_ns, end_ns, newer in reversed(basis.pop(_RENEWED, [])):
            is_own = is_left & (starts >= start_ns) & (starts < end_ns)
            found += [Original(newer, stored.select(is_own))] if is_own.any() else []
            is_left &= ~is_own
        return [*found, Original(basis, stored.select(is_left))]

    def renew(self, connection: Connection, spans: Mapping[str, Span]) -> None:
        """Call it in the transaction that stores these whole windows."""
        bases = dict(self._stored)
        for channel, (start_ns, end_ns) in spans.items():
            present = self.present[channel]
            if bases.setdefault(channel, present) != present:
                renewed = list(bases[channel].get(_RENEWED, []))
                if renewed and renewed[-1][2] == present and renewed[-1][0] <= end_ns and start_ns <= renewed[-1][1]:
                    last = renewed.pop()
                    start_ns, end_ns = min(start_ns, last[0]), max(end_ns, last[1])
                bases[channel] = bases[channel] | {_RENEWED: [*renewed, [start_ns, end_ns, present]]}
        self.write(connection, bases)

    def settled(self, behind: Collection[str]) -> dict[str, Basis] | None:
        """What to write once all channels but these are up to date, if that is news."""
        done = {channel: basis for channel, basis in self.present.items() if channel not in behind}
        bases = self.present | self._stored | done
        return None if bases == self._stored else bases

    def write(self, connection: Connection, bases: dict[str, Basis]) -> None:
        if bases != self._stored:
            kept.write_bases(connection, self._bridge_id, bases)
            self._stored = bases
