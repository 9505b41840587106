import numpy as np
import pandas as pd
import pytest

from spanwatch.core.arrays import DAY_NS, HOUR_NS, MINUTE_NS, YEAR_NS
from spanwatch.report.charts.envelope import MOST_STEPS, envelope, extreme_samples, step_for, step_text, with_gaps


def test_an_envelope_equals_a_grouping_by_pandas():
    rng = np.random.default_rng(0)
    time_ns = np.sort(rng.integers(0, 50 * HOUR_NS, 400))
    middle = np.where(rng.random(400) < 0.3, np.nan, rng.normal(size=400))
    low, high = middle - rng.random(400), middle + rng.random(400)
    table = pd.DataFrame({"min": low, "median": middle, "max": high}, time_ns // HOUR_NS * HOUR_NS).dropna()
    expected = table.groupby(level=0).agg({name: name for name in table})

    found = envelope(time_ns, low, middle, high, HOUR_NS)

    assert found["start_ns"].tolist() == expected.index.tolist()
    for name in table:
        assert found[name] == pytest.approx(expected[name].to_numpy())


@pytest.mark.parametrize("length_ns", [HOUR_NS, DAY_NS, 31 * DAY_NS, YEAR_NS, 10 * YEAR_NS, 120 * YEAR_NS])
def test_any_period_has_enough_steps_and_not_too_many(length_ns):
    assert 60 <= length_ns / step_for((0, length_ns), MINUTE_NS) <= MOST_STEPS


def test_steps_are_named_in_both_languages():
    names = [step_text(step_ns) for step_ns in (MINUTE_NS, 20 * MINUTE_NS, HOUR_NS, 7 * DAY_NS)]
    assert names == ["minute", "20 minutes", "hour", "7 days"]
    assert [name.de for name in names] == ["Minute", "20 Minuten", "Stunde", "7 Tage"]


def test_a_gap_breaks_the_line_and_a_lone_step_keeps_its_length():
    x, y = with_gaps(np.array([0, 10, 50]), 10, np.array([1.0, 2.0, 3.0]))
    assert x.tolist() == [0, 5, 15, 20, 20, 50, 55, 60]
    np.testing.assert_array_equal(y, [1, 1, 2, 2, np.nan, 3, 3, 3])


def test_a_slow_channel_has_gaps_only_where_it_missed_a_sample():
    _, y = with_gaps(np.array([0, 60, 120, 240]), 10, np.ones(4), spacing_ns=60)
    assert np.isnan(y).sum() == 1


def test_thinning_keeps_every_lone_peak():
    values = np.random.default_rng(1).normal(size=200_000)
    peaks = np.arange(500, len(values), 1000)
    values[peaks] = np.where(peaks // 1000 % 2, 9, -9)
    kept = extreme_samples(np.arange(len(values)) * 10**6, values)
    assert len(kept) <= 4 * MOST_STEPS
    assert {0, len(values) - 1, *peaks} <= set(kept)
