from itertools import combinations

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from spanwatch.analysis.section import section_properties
from spanwatch.analysis.sensors.alignment import interpolate
from spanwatch.analysis.temperature.field import at_odds, field_weights, gradient_weights, gradients
from spanwatch.core.arrays import MINUTE_NS

RECTANGLE = [[(0, 0), (2, 0), (2, 1), (0, 1)]]
BOX = [
    [(-6, 0), (6, 0), (6, 0.25), (3.4, 0.45), (2.6, 2.4), (-2.6, 2.4), (-3.4, 0.45), (-6, 0.25)],
    [(-2.8, 0.25), (2.8, 0.25), (2.2, 2.2), (-2.2, 2.2)],
]
IN_BOX = np.array([(0, 0.05), (0, 0.2), (4.5, 0.12), (2.8, 1.2), (-2.8, 1.25), (0, 2.3)])


def test_properties_of_a_hollow_rectangle_and_a_triangle():
    hollow = section_properties([[(0, 0), (4, 0), (4, 2), (0, 2)], [(1, 0.5), (3, 0.5), (3, 1.5), (1, 1.5)]])
    assert (hollow.area_m2, hollow.centroid_depth_m, hollow.inertia_m4) == pytest.approx((6, 1, (4 * 8 - 2) / 12))
    triangle = section_properties([[(0, 0), (1, 3), (2, 0)]])
    assert (triangle.area_m2, triangle.centroid_depth_m, triangle.inertia_m4) == pytest.approx((3, 1, 2 * 27 / 36))


def test_any_live_set_reproduces_a_linear_field_or_gives_nothing():
    centroid_m = shapely.Polygon(BOX[0], BOX[1:]).centroid.y
    sets = [list(alive) for size in range(7) for alive in combinations(range(6), size)]
    readings = np.full((len(sets), 6), np.nan)
    for row, alive in zip(readings, sets, strict=True):
        row[alive] = 30 - 7 * IN_BOX[alive, 1] / 2.4
    found = gradients(BOX, IN_BOX, readings)
    enough = np.array([bool({0, 1, 2} & set(alive) and {3, 4, 5} & set(alive)) for alive in sets])
    np.testing.assert_array_equal(np.isfinite(found.delta_t_k), enough)
    np.testing.assert_allclose(found.delta_t_k[enough], 7)
    np.testing.assert_allclose(found.uniform_c[enough], 30 - 7 * centroid_m / 2.4)


def test_a_hot_skin_on_a_rectangle_has_its_closed_form():
    # A triangle of 10 K over the top fifth: its area is 1 K m and its centroid 1/15 m down.
    found = gradients(RECTANGLE, np.array([(1, 0), (1, 0.2), (1, 1.0)]), np.array([[10.0, 0, 0]]))
    assert (found.uniform_c[0], found.delta_t_k[0]) == pytest.approx((1, 12 * (0.5 - 1 / 15)))


def test_weights_equal_a_sum_over_a_fine_grid():
    concrete = shapely.Polygon(BOX[0], BOX[1:])
    across, depth = (each.ravel() for each in np.meshgrid(np.arange(-5.99, 6, 0.02), np.arange(0.0025, 2.4, 0.005)))
    inside = shapely.contains_xy(concrete, across, depth)
    readings = np.array([34, 27, 33, 24, 19, 21.0])
    field = field_weights(section_properties(BOX), IN_BOX, across[inside], depth[inside]) @ readings
    height = depth[inside].mean() - depth[inside]
    expected = field.mean(), 2.4 * (field @ height) / (height @ height)
    assert gradient_weights(BOX, IN_BOX) @ readings == pytest.approx(expected, abs=0.02)


def test_each_web_keeps_its_own_temperature():
    twin_webs = [[(0, 0), (10, 0), (10, 2), (7, 2), (7, 0.2), (1, 0.2), (1, 2), (0, 2)]]
    thermometers = np.array([(5, 0.1), (0.5, 1.0), (8.5, 1.0), (0.5, 1.9), (8.5, 1.9)])
    readings = np.array([20, 10, 20, 10, 20.0])
    field = field_weights(section_properties(twin_webs), thermometers, np.array([0.2, 9.0]), np.array([1.5, 1.5]))
    assert field @ readings == pytest.approx([10, 20])


@given(st.floats(0.001, 0.1))
def test_two_close_thermometers_do_not_amplify_noise(apart_m):
    weights = gradient_weights(RECTANGLE, np.array([(1, 0.25), (1, 0.25 + apart_m), (1, 0.9)]))
    assert np.abs(weights[1]).max() < 2


def test_only_the_odd_thermometer_is_left_out():
    sunny = [41, 29, 38, 23, 21, 20.0]
    readings = np.array([sunny] * 5)
    readings[1, 3], readings[2, 5], readings[3, 0] = 60, 0, 0
    readings[4, 2:] = np.nan
    marked = at_odds(section_properties(BOX), IN_BOX, readings, 12)
    assert [np.flatnonzero(row).tolist() for row in marked] == [[], [3], [5], [0], []]


@pytest.mark.parametrize("delta_t_k", [-15, 14, 22.5])
def test_a_steep_gradient_is_no_fault_of_a_lone_thermometer_in_the_soffit(delta_t_k):
    positions_m = IN_BOX[[0, 1, 5]]
    readings = np.array([30 - delta_t_k * positions_m[:, 1] / 2.4] * 2)
    readings[1, 2] -= 40
    assert at_odds(section_properties(BOX), positions_m, readings, 12).tolist() == [[0, 0, 0], [0, 0, 1]]


def test_interpolation_bridges_an_hour_and_no_more():
    knots_ns, values = np.array([0, 60, 130]) * MINUTE_NS, np.array([0.0, 6.0, 50.0])
    at_ns = np.array([-5, 30, 65, 95, 135, 145]) * MINUTE_NS
    np.testing.assert_array_equal(interpolate(knots_ns, values, at_ns), [np.nan, 3, 6, np.nan, 50, np.nan])
