"""The fatigue life that is left."""

import math
from collections.abc import Sequence
from itertools import pairwise

# After so many years from now, the damage per year becomes this, before any growth.
RateChange = tuple[float, float]


def remaining_years(
    total: float, per_year: float, growth_per_year: float = 0.0, changes: Sequence[RateChange] = ()
) -> float | None:
    """Returns the years until the damage reaches one, or None if it never does. BASt B 186, eq. 4-42.

    Spanwatch's own: the rate follows the `changes`, which are in order, and grows by the share `growth_per_year`.
    """
    left, growth = 1 - total, math.log1p(growth_per_year)
    if left <= 0:
        return 0.0
    for (start, rate), (end, _) in pairwise([(0.0, per_year), *changes, (math.inf, 0.0)]):
        rate *= math.exp(growth * start)
        steady = left / rate if rate > 0 else math.inf
        if not math.isfinite(steady):
            continue
        years = math.log1p(steady * growth) / growth if growth else steady
        if start + years <= end:
            return start + years
        left -= rate * (math.expm1(growth * (end - start)) / growth if growth else end - start)
    return None
