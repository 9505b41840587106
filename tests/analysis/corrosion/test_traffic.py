import numpy as np
import pytest

from spanwatch.analysis.corrosion.traffic import MeasuredTraffic, measured_frequent_traffic, target_level_factor
from spanwatch.core.text import MethodError

WEEK_S = 7 * 86_400


@pytest.mark.parametrize(
    ("lanes", "lorries", "factors"),
    [
        (1, 999, (0.75, 0.70, 0.60)),
        (1, 1000, (0.80, 0.75, 0.65)),
        (1, 1999, (0.80, 0.75, 0.65)),
        (1, 2000, (0.95, 0.85, 0.70)),
        (1, 9999, (0.95, 0.85, 0.70)),
        (1, 10_000, (1.0, 0.90, 0.75)),
        (2, 500, (0.90, 0.75, 0.65)),
        (2, 1999, (0.95, 0.75, 0.65)),
        (2, 2000, (1.0, 0.80, 0.70)),
        (3, 19_999, (1.0, 0.80, 0.70)),
    ],
)
def test_target_levels(lanes, lorries, factors):
    found = [target_level_factor(lorries, kind, lanes) for kind in ("long_distance", "medium_distance", "local")]
    assert tuple(found) == factors


def test_target_levels_end_with_the_table():
    assert target_level_factor(49_999, "long_distance", 2) == 1.0
    for beyond in [(50_000, "long_distance", 2), (20_000, "local", 2), (20_000, "long_distance", 1)]:
        with pytest.raises(MethodError, match="holds for under"):
            target_level_factor(*beyond)


def test_frequent_traffic_is_reached_once_a_week():
    peaks = np.array([100.0, 900, np.nan, 700, 800, 300])
    assert measured_frequent_traffic(-peaks / 10, peaks, 3 * WEEK_S) == MeasuredTraffic(-70, 700, 3)
    assert measured_frequent_traffic(-peaks / 10, peaks, 1.5 * WEEK_S).sagging_knm == 800
    assert measured_frequent_traffic(-peaks / 10, peaks, 0.9 * WEEK_S) is None
