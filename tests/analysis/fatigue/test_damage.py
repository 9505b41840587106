import pytest

from spanwatch.analysis.fatigue.life import remaining_years
from spanwatch.analysis.fatigue.sn_curve import COUPLER


def test_each_slope_on_its_side_of_the_knee():
    knee = 80 / 1.15
    assert COUPLER.damage([0, knee / 2, knee, 2 * knee]) == pytest.approx([0, 1e-6 / 32, 1e-6, 8e-6])


def test_remaining_life():
    assert remaining_years(0.2, 0.01) == pytest.approx(80)
    assert remaining_years(1.3, 0.01) == 0
    assert remaining_years(0.2, 0.0) is None


def test_growing_traffic_uses_up_the_same_damage_sooner():
    years = remaining_years(0.2, 0.01, growth_per_year=0.02)
    steps = 100_000
    assert sum(0.01 * 1.02 ** ((step + 0.5) * years / steps) for step in range(steps)) * years / steps == pytest.approx(
        0.8
    )
