"""One gauge's tallies of fatigue damage, which charts and exports read after the assessment."""

from dataclasses import dataclass

import numpy as np

from spanwatch.analysis.fatigue.damage import sum_by
from spanwatch.analysis.fatigue.unobserved import Estimate
from spanwatch.core.arrays import Floats, Ints, Records


@dataclass(frozen=True)
class GaugeDamage:
    tallies: Records  # several `TALLY` rows per UTC day
    unobserved: Estimate | None  # per tally; None if the gauge has never been fast enough

    def total(self, name: str) -> float:
        return float(self.tallies[name].sum())

    @property
    def last_ns(self) -> int | None:
        """The time of the last sample that could be evaluated."""
        return int(self.tallies["last_ns"].max(initial=0)) or None

    def by_day(self) -> tuple[Ints, dict[str, Floats]]:
        """Returns the UTC days and their `measured`, `unobserved` (NaN if unknown), `observed_s` and `elapsed_s`."""
        days_ns, day = np.unique(self.tallies["day_ns"], return_inverse=True)
        sums = {name: sum_by(day, self.tallies[name], len(days_ns)) for name in ("measured", "observed_s", "elapsed_s")}
        estimated = self.unobserved.damage if self.unobserved else np.full(len(day), np.nan)
        return days_ns, sums | {"unobserved": sum_by(day, estimated, len(days_ns))}
