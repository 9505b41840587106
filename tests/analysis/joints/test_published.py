"""Figures of BASt B 186 that need no bridge file."""

import numpy as np
import pytest

from spanwatch.analysis.fatigue.sn_curve import COUPLER
from spanwatch.analysis.joints.couplers import loss_factor, prestress_level
from spanwatch.analysis.joints.curve import CurveTables, Layer, StressCurve, layer_name
from spanwatch.analysis.joints.load_model_3 import Flm3Load, check_flm3, expansion_factor, lambda_t, lorry_factor
from spanwatch.analysis.joints.model import JointModel
from spanwatch.analysis.joints.traffic import TrafficHistory
from spanwatch.analysis.temperature.code_gradients import Gradients, TimeShare, code_gradients
from spanwatch.core.text import MethodError

NAME = layer_name("bottom", coupled=True)


def curve(*points):
    return StressCurve(*np.array(points, float).T)


def test_load_model_3_with_the_reports_own_stresses():
    """Eq. 4-27 to 4-34. The report rounds lambda_s down to 1.46 and prints a utilisation of 0.89."""
    stresses = curve((9000, 610), (10591 - 1.4 * 524, 615), (10591 + 1.4 * 871, 658), (12000, 665))
    layer = Layer(NAME, "bottom", True, 0.75, stresses)
    joint = JointModel(CurveTables((layer,), {}), 0.75, 927, 169.3, (0, 658), 7056)
    load = Flm3Load((-524, 871), 1.4, 1.73, 0.9, 500_000, other_lanes=2)
    gradients = Gradients(7.35, 12.3, -4.8, -8, (TimeShare(7.35, 1.0),))
    check = check_flm3(joint, layer, load, gradients, COUPLER)
    assert check.base_moment_knm == pytest.approx(10591, abs=0.1)
    assert check.stress_range_mpa == pytest.approx(43, abs=0.01)
    assert check.lambda_s == pytest.approx(1.469, abs=5e-4)
    assert check.utilisation == pytest.approx(0.908, abs=5e-4)


def test_lambda_t_from_the_ranges_of_table_4_26():
    ranges = [31.8, 32.1, 33.7, 35.3, 36.2, 38.9, 41.5, 42.4, 46.3, 50.2, 54.0, 56.4, 61.0, 65.6]
    step = lambda_t([each.share for each in code_gradients("t_beam", 80).shares], ranges, 65.6, 5)
    assert step.result.value == pytest.approx(0.672, abs=0.001)
    assert step.standing == "proposal"


@pytest.mark.parametrize(
    ("calculated_k", "decompression", "measured_k", "measured_moment", "shift"),
    [
        (2.7, 22000, 4, 23841, -1840),
        (-0.6, 7000, 0, 7754, -754),
        (-3.5, 18000, 4, 27365, -9365),
        (-2.2, 6000, 0, 8730, -2730),
        (-8.3, 14000, 4, 29240, -15240),
    ],
    ids=["KS1", "SF3", "KS3", "SF4", "KS4"],
)
def test_inn_bridge_table_4_18(calculated_k, decompression, measured_k, measured_moment, shift):
    """The table gives two points of each joint's line of moment over gradient; G and k follow from them."""
    per_k = (measured_moment - decompression) / (measured_k - calculated_k)
    layer = Layer(NAME, "bottom", True, 0.7, decompression_knm=decompression)
    dead = decompression - per_k * calculated_k
    joint = JointModel(CurveTables((layer,), {}), 0.7, dead, per_k, opening_k={"bottom": measured_k})
    assert joint.shift(layer).result.value == pytest.approx(shift, abs=2)
    assert joint.calculated_opening_k(layer) == pytest.approx(calculated_k)
    assert joint.base_moment(layer, 7, "").result.value == pytest.approx(decompression + per_k * (7 - measured_k))


def test_coupler_loss_of_eq_4_22():
    assert prestress_level(0.079, loss_factor("spindle", fixed=True)) == pytest.approx(1 - 0.1975)
    assert loss_factor("multi_part", fixed=False) == 3.5


def test_code_gradients():
    box = code_gradients("box", 70)
    assert (box.rare_k, box.frequent_k, box.negative_rare_k) == pytest.approx((8.8, 5.28, -5))
    assert [code_gradients("slab", mm).rare_k for mm in (0, 50, 125, 400)] == pytest.approx([22.5, 15, 9, 7.5])
    for deck in ("box", "t_beam", "slab"):
        shares = code_gradients(deck, 100).shares
        assert sum(each.share for each in shares) == pytest.approx(1)
        assert [each.delta_t_k for each in shares[3:7]] == pytest.approx([-1, 0, 0.7, 1.4])


def test_load_factors():
    assert [lorry_factor(m, 40) for m in (0, 3, 6, 20)] == pytest.approx([1.75, 1.575, 1.4, 1.4])
    assert [expansion_factor(m) for m in (0, 3, 6, 20)] == pytest.approx([1.3, 1.15, 1, 1])


@pytest.mark.parametrize("kind", ["long_distance", "medium_distance", "local"])
def test_traffic_grows_and_every_mix_is_whole(kind):
    periods = [TrafficHistory(kind).at(year) for year in (1949.9, 1950, 1970, 1990, 2010)]
    assert all(sum(mix) == 100 for _, mix in periods)
    assert np.all(np.diff([trucks for trucks, _ in periods]) > 0)


def test_a_range_includes_the_turn_of_a_curve():
    valley = curve((-100, 650), (0, 600), (100, 630))
    assert valley.range_mpa(np.array([-100.0, 0]), np.array([100.0, 50])) == pytest.approx([50, 15])


def test_a_curve_is_never_extrapolated():
    with pytest.raises(MethodError, match="from 0 to 100 kNm, but moments from 50 to 101"):
        curve((0, 600), (100, 630)).range_mpa(50, 101)
    with pytest.raises(MethodError, match="sorted"):
        curve((100, 600), (0, 630))
