"""Traffic moments for the check: frequent values, the target traffic level, and what a moment gauge has measured."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from spanwatch.analysis.corrosion.model import Rules
from spanwatch.core.arrays import Floats
from spanwatch.core.text import MethodError, Text

TrafficType = Literal["long_distance", "medium_distance", "local"]
_TYPES: tuple[TrafficType, ...] = ("long_distance", "medium_distance", "local")
_WEEK_S = 7 * 86_400

# The lorries a day at which the next class begins, then the factor for each type of traffic.
_ONE_LANE = (
    (1000, (0.75, 0.70, 0.60)),
    (2000, (0.80, 0.75, 0.65)),
    (10_000, (0.95, 0.85, 0.70)),
    (20_000, (1.0, 0.90, 0.75)),
)
_MORE_LANES = ((1000, (0.90, 0.75, 0.65)), (2000, (0.95, 0.75, 0.65)), (20_000, (1.0, 0.80, 0.70)), (50_000, (1.0,)))


def frequent_traffic_knm(rules: Rules, *, tandem_knm: float, udl_knm: float) -> float:
    """Traffic's share of the frequent moment. BASt B 186, 3.2.4 and 3.5."""
    return 0.5 * (tandem_knm + udl_knm) if rules == "2011" else 0.75 * tandem_knm + 0.4 * udl_knm


def target_level_factor(lorries_per_day: int, traffic: TrafficType, lanes_each_way: int) -> float:
    """The factor on load model 1 of DIN-Fachbericht 101 that BASt B 186 proposes as the target traffic level."""
    column = _TYPES.index(traffic)
    rows = [row for row in (_ONE_LANE if lanes_each_way == 1 else _MORE_LANES) if column < len(row[1])]
    for below, factors in rows:
        if lorries_per_day < below:
            return factors[column]
    raise MethodError(
        Text(
            "for this road the table of target traffic levels holds for under {most} lorries a day, not {lorries}",
            "für diese Straße gilt die Tabelle der Ziellastniveaus unter {most} Lkw pro Tag, nicht bei {lorries}",
            most=rows[-1][0],
            lorries=lorries_per_day,
        )
    )


@dataclass(frozen=True)
class MeasuredTraffic:
    """The traffic moments reached once a week, which is how EN 1991-2 defines the frequent value."""

    hogging_knm: float
    sagging_knm: float
    observed_weeks: float

    def lighter_of(self, other: "MeasuredTraffic") -> "MeasuredTraffic":
        """The lighter moment in each direction (hogging is negative), and the shorter time observed."""
        return MeasuredTraffic(
            max(self.hogging_knm, other.hogging_knm),
            min(self.sagging_knm, other.sagging_knm),
            min(self.observed_weeks, other.observed_weeks),
        )


def measured_frequent_traffic(lowest_knm: Floats, highest_knm: Floats, observed_s: float) -> MeasuredTraffic | None:
    """The n-th largest of the windows' extreme traffic moments, with n weeks observed; None under one week.

    Spanwatch's own method. Sagging is positive. n is rounded up, since a lower frequent moment is unfavourable here.
    """
    known = np.isfinite(lowest_knm) & np.isfinite(highest_knm)
    weeks = observed_s / _WEEK_S
    if weeks < 1 or not known.any():
        return None
    rank = min(int(np.ceil(weeks - 1e-6)), int(known.sum()))
    hogging_knm, sagging_knm = np.sort(lowest_knm[known])[rank - 1], np.sort(highest_knm[known])[-rank]
    return MeasuredTraffic(min(float(hogging_knm), 0.0), max(float(sagging_knm), 0.0), weeks)
