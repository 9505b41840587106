import numpy as np
import pytest
from scipy.stats import genextreme

from spanwatch.analysis.temperature.site_gradients import fit_extremes, site_temperature
from spanwatch.core.arrays import DAY_NS, WINDOW_NS
from spanwatch.core.times import parse_time

TRUTH = genextreme(0.25, loc=4.5, scale=1.8)


def simulated(start, days, peak_k):
    """Each day swings between its peak and a third of that below zero."""
    time_ns = parse_time(start) + np.arange(days * 144) * WINDOW_NS
    swing = 1 / 3 + 2 / 3 * np.sin(2 * np.pi * (time_ns % DAY_NS) / DAY_NS)
    return time_ns, np.repeat(np.broadcast_to(peak_k, days), 144) * swing


@pytest.mark.parametrize("days", [45, 183])
def test_known_values_lie_within_their_bands(days):
    fits = [fit_extremes(np.arange(days), x := TRUTH.rvs(days, random_state=seed), x.max()) for seed in range(60)]
    frequent, rare = TRUTH.isf([0.214, 0.001])
    assert sum(fit.frequent_band_k[0] <= frequent <= fit.frequent_band_k[1] for fit in fits) >= 57
    assert sum(fit.rare_band_k[0] <= rare <= fit.rare_band_k[1] for fit in fits) >= 54
    assert np.mean([fit.frequent_k for fit in fits]) == pytest.approx(frequent, abs=0.15)


def test_a_long_record_gives_the_parameters_and_narrow_bands():
    maxima = TRUTH.rvs(6000, random_state=1)
    fit = fit_extremes(np.arange(6000), maxima, maxima.max())
    assert (fit.location_k, fit.scale_k, fit.shape) == pytest.approx((4.5, 1.8, 0.25), abs=0.06)
    assert np.ptp(fit.frequent_band_k) < 0.3
    mirrored = fit_extremes(np.arange(6000), -maxima, -maxima.max(), side=-1)
    assert (mirrored.frequent_k, mirrored.rare_k) == (-fit.frequent_k, -fit.rare_k)
    assert mirrored.rare_band_k == (-fit.rare_band_k[1], -fit.rare_band_k[0])


def test_only_summer_sets_the_frequent_value_but_the_rare_one_covers_everything_seen():
    peaks = TRUTH.rvs(365, random_state=2).clip(0.5)
    plain = site_temperature(*simulated("2025-01-01", 365, peaks))
    peaks[70] = 19.0  # in March
    model = site_temperature(*simulated("2025-01-01", 365, peaks))
    assert (model.positive.days, model.negative.days, model.provisional) == (183, 182, False)
    assert model.positive.frequent_k == plain.positive.frequent_k == pytest.approx(TRUTH.isf(0.214), abs=0.5)
    assert model.positive.rare_k == pytest.approx(19.0)
    assert model.negative.frequent_k == pytest.approx(-TRUTH.isf(0.214) / 3, abs=0.25)


def test_a_year_with_a_month_missing_is_provisional():
    time_ns, delta_t_k = simulated("2025-01-01", 400, 5.0)
    assert not site_temperature(time_ns, delta_t_k).provisional
    delta_t_k[180 * 144 : 212 * 144] = np.nan
    assert site_temperature(time_ns, delta_t_k).provisional


def test_days_seen_only_in_part_do_not_count():
    time_ns, delta_t_k = simulated("2025-06-01", 40, 5.0)
    delta_t_k[(np.arange(len(time_ns)) % 144 < 72) & (time_ns >= parse_time("2025-06-11"))] = np.nan
    model = site_temperature(time_ns, delta_t_k)
    assert (model.days, model.positive, model.negative) == (10, None, None)
    assert site_temperature(time_ns[:0], delta_t_k[:0]).shares == ()


def test_a_second_summer_does_not_tilt_the_time_shares():
    time_ns = simulated("2025-04-01", 548, 0)[0]
    month = time_ns.astype("datetime64[ns]").astype("datetime64[M]").astype(int) % 12 + 1
    shares = site_temperature(time_ns, np.where((month >= 4) & (month <= 9), 5.2, -0.8)).shares
    assert {each.delta_t_k: each.share for each in shares} == pytest.approx({-1: 0.499, 5: 0.501}, abs=0.001)
