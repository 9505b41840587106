"""Sets the threshold for a jump by how much of it remains in the following days."""

from math import copysign, inf
from typing import NamedTuple

from spanwatch.analysis.cracks.jumps import CANDIDATE_SIGMAS, Jump
from spanwatch.analysis.cracks.lasting import Lasting

_SUPPORTED_SIGMAS = 5.5  # threshold when the day-to-day change supports the jump weakly
_CLEAR_SIGMAS = 7.5  # lowest threshold when it gives no support
_UNVERIFIABLE_SIGMAS = 20.0  # highest threshold, used when there is no day-to-day change to go by
_CONTRADICTING_SIGMAS = 3.5  # by which the day-to-day change must fall short of a jump to reject it
# Shares of the jump that remain in the day-to-day change, and how significant that change must be.
_STRONG_SHARE, _STRONG_SIGMAS = 0.6, 3.0  # strong support: the jump need only be a candidate
_WEAK_SHARE, _WEAK_SIGMAS = 0.5, 1.5  # weak support
_LOST_SHARE = 1 / 3  # with less, the level may have returned
_TRACE_SHARE = 0.25  # with less, the jump counts as unverifiable
_MASKED_SHARE = 2.5  # with more, something else has moved the level, which is no evidence for this jump


class Doubt(NamedTuple):
    """Whether the jump could be a load leaving that arrived `before` it, or one arriving that left `after` it."""

    before: bool
    after: bool


def clear_size(scatter: float, daily_scatter: float | None) -> float:
    """The threshold for a jump without support. It rises with `daily_scatter`, and is highest where that is None."""
    highest = _UNVERIFIABLE_SIGMAS * scatter
    return highest if daily_scatter is None else min(max(_CLEAR_SIGMAS * scatter, daily_scatter), highest)


def size_needed(jump: Jump, lasting: Lasting | None, doubt: Doubt, load_like: bool) -> float:
    """The size that the jump must reach to be a step; infinite if it did not last.

    On a side in doubt the day-to-day change must support the jump; elsewhere it must only not contradict it.
    `load_like` means that a load could have caused the jump, or that a gap could hide its reversal.
    """
    if lasting is None:
        return inf if any(doubt) else clear_size(jump.scatter, None)
    size, sign = abs(jump.size), copysign(1, jump.size)
    # The reversal of so large a jump would itself have been detected, so rejecting it takes twice the evidence.
    contradicting = _CONTRADICTING_SIGMAS * (2 if size > _UNVERIFIABLE_SIGMAS * jump.scatter and not load_like else 1)
    for change, doubtful in ((lasting.overall, False), (lasting.early, doubt.before), (lasting.late, doubt.after)):
        remaining = sign * change.size
        if remaining < _LOST_SHARE * size and size - remaining > contradicting * change.scatter:
            return inf
        if doubtful and remaining < max(_WEAK_SHARE * size, change.scatter):
            return inf
    remaining = min(sign * lasting.overall.size, sign * lasting.early.size, sign * lasting.late.size, size)
    if sign * lasting.overall.size > _MASKED_SHARE * size:
        remaining = 0.0
    if remaining > max(_STRONG_SHARE * size, _STRONG_SIGMAS * lasting.overall.scatter) and not jump.across_gap:
        return CANDIDATE_SIGMAS * jump.scatter
    if remaining > max(_WEAK_SHARE * size, _WEAK_SIGMAS * lasting.overall.scatter):
        return _SUPPORTED_SIGMAS * jump.scatter
    has_trace = sign * lasting.overall.size > _TRACE_SHARE * size
    return clear_size(jump.scatter, lasting.daily_scatter if has_trace else None)


def is_settled(jump: Jump, lasting: Lasting | None, doubt: Doubt, accepted: bool) -> bool:
    """Whether the verdict on the jump is final, so that a second day of data is not needed."""
    if lasting is None:
        return not doubt.after
    share = lasting.late.size / jump.size
    if share > _MASKED_SHARE:
        return False
    if doubt.after:
        return share > _WEAK_SHARE and abs(lasting.late.size) > _STRONG_SIGMAS * lasting.late.scatter
    return accepted or share > _WEAK_SHARE
