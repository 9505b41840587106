"""The checks of all stations of a girder, which the minimum residual area ties together."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from spanwatch.analysis.corrosion import minimum, model
from spanwatch.analysis.corrosion.station import BendingCheck, best_case, check_station, governing
from spanwatch.config.corrosion.girder import Girder
from spanwatch.core.text import MethodError, Text

# Indices of the stations in each region, by the region's name.
Regions = dict[str, list[int]]


@dataclass(frozen=True)
class StationChecks:
    """A station's checks. An end support, or a station that nothing bends, has neither checks nor a reason."""

    calculated: tuple[BendingCheck, ...] = ()
    # With the minimum residual area, where that applies.
    final: tuple[BendingCheck, ...] = ()
    reason: Text | None = None
    # With a reason: the check that fails whatever the missing width is.
    fails_anyway: BendingCheck | None = None


def unmet_for_minimum(girder: Girder) -> list[Text]:
    if girder.minimum_residual is None:
        return []
    declared = minimum.Declarations(**girder.minimum_residual.model_dump())
    return minimum.unmet_declarations(declared, transverse=girder.transverse)


def check_stations(girder: Girder, inputs: Sequence[model.Station | None], regions: Regions) -> list[StationChecks]:
    """Checks each station, with the minimum residual area where it applies. An end support's input is None."""
    checks = [_check(station) for station in inputs]
    if girder.minimum_residual is None or unmet_for_minimum(girder):
        return checks
    ratios = [
        (members, minimum.minimum_residual_ratio([checks[i].calculated for i in members], transverse=girder.transverse))
        for members in regions.values()
    ]
    return [
        _raised(station, min(ratio for members, ratio in ratios if index in members))
        for index, station in enumerate(checks)
    ]


def _check(station: model.Station | None) -> StationChecks:
    try:
        checks = check_station(station) if station else ()
    except MethodError as error:
        return StationChecks(reason=error.reason, fails_anyway=_fails_anyway(station) if station else None)
    return StationChecks(checks, checks)


def _fails_anyway(station: model.Station) -> BendingCheck | None:
    with suppress(MethodError):
        return governing(tuple(check for check in best_case(station) if not check.warns))
    return None


def _raised(station: StationChecks, ratio: float) -> StationChecks:
    try:
        final = tuple(minimum.raised_to(check, ratio) for check in station.calculated)
        return replace(station, final=final, fails_anyway=None)
    except MethodError as error:
        return StationChecks(reason=error.reason)
