"""Exact rainflow counting by the four-point rule, which equals ASTM E1049."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spanwatch.core.arrays import Floats, contiguous


@dataclass(frozen=True)
class Cycles:
    """The count of a signal: `closed` has a (low, high) row per full cycle, `residue` the turning points left over.

    Splitting a signal never changes the result: `join` of the parts' counts has the cycles of the whole.
    The gate drops cycles with a range below it and changes no other.
    """

    closed: Floats
    residue: Floats
    gate: float = 0.0

    def table(self) -> tuple[Floats, Floats, Floats]:
        """Range, mean and count of every cycle, the residue as half cycles."""
        pairs = np.concatenate([self.closed, np.column_stack([self.residue[:-1], self.residue[1:]])])
        counts = np.where(np.arange(len(pairs)) < len(self.closed), 1.0, 0.5)
        ranges = np.abs(pairs[:, 1] - pairs[:, 0])
        kept = ranges >= self.gate
        return ranges[kept], pairs[kept].mean(axis=1), counts[kept]


def count_cycles(values: ArrayLike, gate: float = 0.0) -> Cycles:
    """The rainflow cycles of a 1-D signal; `gate` is in its unit. Skips NaN and infinity; a plateau is one point."""
    from spanwatch.analysis.counting.kernel import count_into

    signal = contiguous(np.asarray(values, np.float64))
    if signal.ndim != 1:
        raise ValueError(f"a signal has one dimension, not the shape {signal.shape}")
    if not 0 <= gate < np.inf:
        raise ValueError(f"the gate must be zero or more, not {gate}")
    residue, closed = np.empty(len(signal)), np.empty((len(signal) // 2, 2))
    cycles, left = count_into(signal, float(gate), residue, closed)
    closed.resize((cycles, 2), refcheck=False)
    return Cycles(closed, residue[:left].copy(), gate)


def join(parts: Iterable[Cycles], gate: float = 0.0) -> Cycles:
    """The count of consecutive signals as one, from their separate counts with this gate."""
    counts = list(parts)
    if any(part.gate != gate for part in counts):
        raise ValueError(f"parts must have been counted with the gate {gate}")
    across = count_cycles(np.concatenate([np.empty(0), *(part.residue for part in counts)]), gate)
    return Cycles(np.concatenate([*(part.closed for part in counts), across.closed]), across.residue, gate)


def histogram(ranges: Floats, counts: Floats, edges: Floats) -> Floats:
    """Cycles per bin, for display. A bin includes its upper edge, and the outer bins take what lies beyond."""
    bins = np.clip(np.searchsorted(edges, ranges, side="left") - 1, 0, len(edges) - 2)
    return np.bincount(bins, weights=counts, minlength=len(edges) - 1).astype(np.float64)
