from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spanwatch.analysis.corrosion import capacity
from spanwatch.analysis.corrosion.cracking import cracking
from spanwatch.analysis.corrosion.model import Bars, Concrete, ExternalTendons, Method, Section, Tendons
from spanwatch.core.text import MethodError

RECTANGLE = Section(Concrete(0.5, 0.5 / 12, 0.5, 1.0, 3.0, 20.0, top_width_m=0.5), Tendons(30, 0.9, 800, 1400))
TEE = Section(
    Concrete(0.66, 0.136, 0.5, 1.2, 3.0, 20.0, top_width_m=1.5, top_flange_m=0.1, web_width_m=0.4),
    Tendons(40, 1.0, 800, 1400),
    (Bars(15, 1.15, 400), Bars(10, 0.05, 400)),
    ExternalTendons(300, 0.9),
)


def test_exact_rectangle_has_the_textbook_block():
    # At 3.5 per mille the parabola-rectangle fills 17/21 of b x f_c, with its centre at 99/238 x.
    x_m = 2100 / (17 / 21 * 0.5 * 20_000)
    found = capacity.exact_resistance(RECTANGLE, 15, 0.025)
    assert found.compression_zone_m == pytest.approx(x_m)
    assert found.moment_knm == pytest.approx(2100 * (0.9 - 99 / 238 * x_m))


def by_fibres(area_cm2, limit):
    """TEE by a different route: thin layers, and a search along the limiting strain planes."""
    depth = (np.arange(2400) + 0.5) * 0.0005
    layer_m2 = np.where(depth < 0.1, 1.5, 0.4) * 0.0005
    low, high = 0.0, 2.0
    for _ in range(40):
        along = (low + high) / 2
        top, bars = (-0.0035 * along, limit) if along < 1 else (-0.0035, limit * (2 - along))
        squeeze = np.clip(-(top + (bars - top) * depth / 1.15) / 0.002, 0, 1)
        concrete_kn = 20_000 * (1 - (1 - squeeze) ** 2) * layer_m2
        tendons_kn = area_cm2 / 10 * min(800 + 205_000 * (top + (bars - top) / 1.15), 1400)
        bars_kn = 1.5 * min(200_000 * bars, 400)
        low, high = (along, high) if concrete_kn.sum() < tendons_kn + bars_kn + 300 else (low, along)
    return tendons_kn * 1.0 + bars_kn * 1.15 + 300 * 0.9 - concrete_kn @ depth


@pytest.mark.parametrize("limit", [0.005, 0.025])
@pytest.mark.parametrize("area_cm2", [0, 4, 15, 30, 50])
def test_exact_tee_agrees_with_fibres(area_cm2, limit):
    assert capacity.exact_resistance(TEE, area_cm2, limit).moment_knm == pytest.approx(by_fibres(area_cm2, limit), 1e-4)


def test_block_deeper_than_the_flange():
    # F = 2800 + 600 + 300 kN: the flange takes 3000, the web 700 over 87.5 mm.
    found = capacity.simplified_resistance(TEE, 20)
    assert found.compression_zone_m == pytest.approx(0.1875 / 0.8)
    assert found.moment_knm == pytest.approx(2800 + 690 + 270 - 3000 * 0.05 - 700 * 0.14375)


def test_steel_that_does_not_yield_is_not_counted_as_if_it_did():
    found = capacity.resistance(RECTANGLE, 40, Method())
    assert found.exact
    assert found.moment_knm < 0.97 * capacity.simplified_resistance(RECTANGLE, 40).moment_knm


def test_no_steel_no_resistance():
    assert capacity.resistance(RECTANGLE, 0, Method()).moment_knm == 0
    assert capacity.resistance(RECTANGLE, 0, Method(capacity="exact")).moment_knm == 0


def test_a_force_the_concrete_cannot_take_is_refused():
    with pytest.raises(MethodError, match="deeper than the section"):
        capacity.resistance(replace(RECTANGLE, external=ExternalTendons(20_000, 0.9)), 10, Method())


@given(st.floats(0.1, 40), st.sampled_from(["simplified", "exact"]), st.sampled_from(["2011", "2023"]))
def test_area_needed_inverts_resistance(area_cm2, kind, rules):
    method = Method(rules, kind)
    moment_knm = capacity.resistance(TEE, area_cm2, method).moment_knm
    assert capacity.tendon_area_needed_cm2(TEE, moment_knm, method) == pytest.approx(area_cm2, abs=1e-4)


def test_area_needed_at_its_ends():
    assert capacity.tendon_area_needed_cm2(TEE, 100, Method()) == 0
    assert capacity.tendon_area_needed_cm2(TEE, 50_000, Method()) is None


@pytest.mark.parametrize(
    ("moment_knm", "area_cm2", "intact_cracks"), [(200, 0, False), (1250, 12 / 0.544, False), (2000, 30, True)]
)
def test_cracking_of_a_rectangle(moment_knm, area_cm2, intact_cracks):
    # W = 1/12 m3, and each cm2 of tendon gives 0.08 MN * (2 + 4.8) / m2 = 0.544 MPa.
    found = cracking(RECTANGLE, moment_knm, 1.0)
    assert (found.residual_area_cm2, found.intact_cracks) == (pytest.approx(area_cm2), intact_cracks)


@pytest.mark.parametrize("moment_knm", [0, 200, 2000])
def test_tendons_beyond_the_far_kern_point_announce_nothing(moment_knm):
    high = replace(RECTANGLE, tendons=Tendons(30, 0.1, 800, 1400))
    assert cracking(high, moment_knm, 1.0).residual_area_cm2 == 0
