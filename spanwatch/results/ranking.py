"""Bridges in the order of their urgency."""

from collections.abc import Iterable
from math import inf

from spanwatch.results.assessment import Assessment
from spanwatch.results.base import STATUS_ORDER, Result, Status, Time


class RankedBridge(Result):
    """A bridge's line in the ranking. One that could not be assessed has no data."""

    id: str
    status: Status = "no_data"
    remaining_years: float | None = None
    as_of: Time | None = None


def shortest_life_years(assessment: Assessment) -> float | None:
    """Returns the shortest of the lives that govern the bridge's joints and slabs; None if none is known."""
    lives = (verdict.remaining_years for verdict in assessment.verdicts().values())
    return min((years for years in lives if years is not None), default=None)


def ranking_entry(found: Assessment) -> RankedBridge:
    years = shortest_life_years(found)
    return RankedBridge(id=found.bridge, status=found.status, remaining_years=years, as_of=found.as_of)


def most_urgent_first(bridges: Iterable[RankedBridge]) -> list[RankedBridge]:
    """Sorts by the worst status, and equals by the shortest life."""

    def urgency(each: RankedBridge) -> tuple[int, float, str]:
        return -STATUS_ORDER.index(each.status), inf if each.remaining_years is None else each.remaining_years, each.id

    return sorted(bridges, key=urgency)
