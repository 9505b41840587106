"""Weighs a jump against what the level did afterwards."""

from math import copysign, inf
from typing import NamedTuple

from spanwatch.analysis.cracks.jumps import NOTICED, Jump
from spanwatch.analysis.cracks.lasting import Lasting

_SUPPORTED = 5.5  # standard deviations that make a step when the change from day to day bears it out
_CLEAR = 7.5  # when it is less certain
_UNVERIFIABLE = 20.0  # when it says nothing
_CONTRADICTING = 3.5  # by which the level must fall short to overrule a jump


class Doubt(NamedTuple):
    """On which sides of a jump the other edge of a load's stay may have been missed."""

    before: bool
    after: bool


def clear_size(scatter: float, wander: float | None) -> float:
    """The size that is a step by itself. It is greater where days differ too much to show that it stayed."""
    return min(max(_CLEAR * scatter, inf if wander is None else wander), _UNVERIFIABLE * scatter)


def size_needed(jump: Jump, lasting: Lasting | None, doubt: Doubt, ordinary: bool) -> float:
    """How large the jump must be, given what became of it. Infinite if it did not stay.

    On a side that is in doubt the level must bear the jump out; on the others it must only not contradict it.
    An `ordinary` jump is one that a load could have made, or that has a gap nearby.
    """
    if lasting is None:
        return inf if any(doubt) else clear_size(jump.scatter, None)
    size, sign = abs(jump.size), copysign(1, jump.size)
    # Had so clear a jump been taken back, that would have shown as a jump too.
    contradicting = _CONTRADICTING * (2 if size > _UNVERIFIABLE * jump.scatter and not ordinary else 1)
    for change, doubtful in ((lasting.overall, False), (lasting.early, doubt.before), (lasting.late, doubt.after)):
        kept = sign * change.size
        if kept < size / 3 and size - kept > contradicting * change.scatter:
            return inf
        if doubtful and kept < max(size / 2, change.scatter):
            return inf
    kept = min(sign * lasting.overall.size, sign * lasting.early.size, sign * lasting.late.size, size)
    if sign * lasting.overall.size > 2.5 * size:
        kept = 0.0  # something else has moved the level, which says nothing for this jump
    if kept > max(0.6 * size, 3 * lasting.overall.scatter) and not jump.across_gap:
        return NOTICED * jump.scatter
    if kept > max(size / 2, 1.5 * lasting.overall.scatter):
        return _SUPPORTED * jump.scatter
    return clear_size(jump.scatter, lasting.wander if sign * lasting.overall.size > size / 4 else None)


def is_settled(jump: Jump, lasting: Lasting | None, doubt: Doubt, accepted: bool) -> bool:
    """Whether waiting another day could not change the verdict."""
    if lasting is None:
        return not doubt.after
    share = lasting.late.size / jump.size
    if share > 2.5:
        return False  # something larger stands on top of it
    if doubt.after:
        return share > 0.5 and abs(lasting.late.size) > 3 * lasting.late.scatter
    return accepted or share > 0.5
