"""A bridge's own design gradients, from the extremes of its days. BASt B 186, 4.5.8.5."""

from dataclasses import dataclass
from math import gamma, log

import numpy as np

from spanwatch.analysis.temperature.code_gradients import TimeShare
from spanwatch.core.arrays import DAY_NS, HOUR_NS, Floats, Ints, month_of

FREQUENT_EXCEEDANCE = 0.214
RARE_EXCEEDANCE = 0.001
FEWEST_DAYS = 15
_THINNING = 3
_FEWEST_HOURS = 18  # a day with fewer may have missed its extreme
_FEWEST_DAYS_A_MONTH = 15
_SHAPES = (0.01, 1.0)  # type III has a positive shape, in Hosking's sign
_RESAMPLES = 500


@dataclass(frozen=True)
class ExtremeFit:
    """Type III distribution of daily extremes, with 95 % bands. For minima, all gradients carry their own sign."""

    frequent_k: float
    rare_k: float
    frequent_band_k: tuple[float, float]
    rare_band_k: tuple[float, float]
    observed_k: float
    days: int
    location_k: float
    scale_k: float
    shape: float


@dataclass(frozen=True)
class SiteTemperature:
    """A site's gradients from `days` whole days. A side is None until its season has given enough of them."""

    positive: ExtremeFit | None
    negative: ExtremeFit | None
    shares: tuple[TimeShare, ...]
    days: int
    provisional: bool


def _l_moments(samples: Floats) -> Floats:
    """Returns the first three L-moments of each row, from its unbiased probability-weighted moments."""
    ordered, count = np.sort(samples, axis=-1), samples.shape[-1]
    rank = np.arange(count)
    b0 = ordered.mean(axis=-1)
    b1 = (ordered * rank / (count - 1)).mean(axis=-1)
    b2 = (ordered * rank * (rank - 1) / ((count - 1) * (count - 2))).mean(axis=-1)
    return np.array([b0, 2 * b1 - b0, 6 * b2 - 6 * b1 + b0])


def _parameters(l_moments: Floats) -> tuple[Floats, Floats, Floats]:
    """Location, scale and shape. Hosking, Wallis and Wood, Technometrics 27 (1985)."""
    mean, spread, third = l_moments
    spread = np.maximum(spread, 1e-9)
    c = 2 / (3 + np.clip(third / spread, -1, 1)) - log(2) / log(3)
    shape = np.clip(7.8590 * c + 2.9554 * c**2, *_SHAPES)
    gammas = np.vectorize(gamma)(1 + shape)
    scale = spread * shape / ((1 - 2**-shape) * gammas)
    return mean - scale * (1 - gammas) / shape, scale, shape


def _exceeded_with(probability: Floats | float, location: Floats, scale: Floats, shape: Floats) -> Floats:
    return np.asarray(location + scale * (1 - (-np.log1p(-probability)) ** shape) / shape)


def fit_extremes(day: Ints, extremes_k: Floats, observed_k: float, side: int = 1) -> ExtremeFit | None:
    """Fits type III to daily maxima (`side` 1) or minima (-1); None with too few days. BASt B 186, 4.5.8.5.

    `day` counts days since 1970, and every third is taken as independent. Spanwatch's own: all three phases are used,
    the bands are a parametric bootstrap at the size of one phase, and the rare value is never short of `observed_k`.
    """
    phases = [side * extremes_k[day % _THINNING == phase] for phase in range(_THINNING)]
    phases = [phase for phase in phases if len(phase) >= FEWEST_DAYS // _THINNING]
    if not phases or len(day) < FEWEST_DAYS:
        return None
    sizes = [len(phase) for phase in phases]
    fitted = _parameters(np.average([_l_moments(phase) for phase in phases], axis=0, weights=sizes))
    # Seeded, so that the same data always give the same assessment.
    draws = np.random.default_rng(0).uniform(1e-12, 1, (_RESAMPLES, max(sizes)))
    resampled = _parameters(_l_moments(_exceeded_with(draws, *fitted)))

    def estimate(probability: float, at_least: float) -> tuple[float, tuple[float, float]]:
        value = float(_exceeded_with(probability, *fitted))
        kindest, worst = np.quantile(_exceeded_with(probability, *resampled), (0.025, 0.975)).tolist()
        low, high = sorted((side * kindest, side * max(worst, at_least)))
        return side * max(value, at_least), (low, high)

    frequent, frequent_band = estimate(FREQUENT_EXCEEDANCE, -np.inf)
    rare, rare_band = estimate(RARE_EXCEEDANCE, side * observed_k)
    location, scale, shape = map(float, fitted)
    return ExtremeFit(frequent, rare, frequent_band, rare_band, observed_k, len(day), side * location, scale, shape)


def _time_shares(delta_t_k: Floats, month: Ints, *, whole_year: bool) -> tuple[TimeShare, ...]:
    """Returns the share of time in each 1 K class. With a whole year, months weigh by their length, not their data."""
    weights = np.ones(len(month))
    if whole_year:
        days_in_month = np.array([0, 31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
        weights = days_in_month[month] / np.bincount(month)[month]
    classes = np.floor(delta_t_k + 0.5).astype(np.int64)
    totals = np.bincount(classes - classes.min(), weights) / weights.sum()
    return tuple(TimeShare(float(index + classes.min()), float(totals[index])) for index in np.flatnonzero(totals))


def site_temperature(time_ns: Ints, delta_t_k: Floats, utc_offset_ns: int = 0) -> SiteTemperature:
    """Returns the site's design gradients and time shares. BASt B 186, 4.5.8.5.

    The samples are evenly spaced and in time order, and may have gaps and NaN. `utc_offset_ns` sets when days begin.
    """
    known = np.isfinite(delta_t_k)
    local_ns, delta_t_k = time_ns[known] + utc_offset_ns, delta_t_k[known]
    if not len(local_ns):
        return SiteTemperature(None, None, (), 0, provisional=True)
    hour = local_ns // HOUR_NS
    starts = np.flatnonzero(np.diff(local_ns // DAY_NS, prepend=-(10**9)))
    every_day = local_ns[starts] // DAY_NS
    whole = np.add.reduceat(np.diff(hour, prepend=hour[0] - 1) > 0, starts, dtype=np.int64) >= _FEWEST_HOURS
    day, month = every_day[whole], month_of(every_day[whole] * DAY_NS)
    maxima, minima = np.maximum.reduceat(delta_t_k, starts)[whole], np.minimum.reduceat(delta_t_k, starts)[whole]

    summer = (month >= 4) & (month <= 9)
    every_month = np.bincount(month, minlength=13)[1:].min() >= _FEWEST_DAYS_A_MONTH
    whole_year = bool(every_month and every_day[-1] - every_day[0] >= 364)
    months = np.repeat(month_of(every_day * DAY_NS), np.diff(starts, append=len(hour)))
    return SiteTemperature(
        fit_extremes(day[summer], maxima[summer], float(delta_t_k.max())),
        fit_extremes(day[~summer], minima[~summer], float(delta_t_k.min()), side=-1),
        _time_shares(delta_t_k, months, whole_year=whole_year),
        len(day),
        provisional=not whole_year,
    )
