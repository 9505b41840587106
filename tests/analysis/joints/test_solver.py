"""The section solver against closed forms and a fibre model."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import fsolve

from spanwatch.analysis.joints.solver import ConcreteShape, ExternalForce, Rebar, SolvedSection, Tendon
from spanwatch.analysis.section import section_properties
from spanwatch.core.text import MethodError

E_C, E_P, E_S = 34000.0, 195000.0, 200000.0
RECTANGLE = ((0, 0), (0.6, 0), (0.6, 1.5), (0, 1.5))
TEE = ((-1.5, 0), (1.5, 0), (1.5, 0.2), (0.25, 0.2), (0.25, 1.5), (-0.25, 1.5), (-0.25, 0.2), (-1.5, 0.2))
BOX = ((-5, 0), (5, 0), (5, 0.25), (3, 0.4), (2.5, 2.4), (-2.5, 2.4), (-3, 0.4), (-5, 0.25))
CELL = ((-2.4, 0.3), (-2.0, 2.2), (2.0, 2.2), (2.4, 0.3))
TENDON = Tendon(1.3, 40e-4, 800.0)


def section(*rings, tendons=(TENDON,), **more):
    centroid = section_properties(rings).centroid_depth_m
    return SolvedSection(ConcreteShape(rings[0], rings[1:]), centroid, tendons, E_C, **more)


def cracked_by_hand(x, web, flange=0.0, slab=0.0, bars=0.0):
    """Moment and tendon stress with the neutral axis at depth x, below the slab; bars lie at 1.42 m."""
    overhang = flange - web if flange else 0
    first = web * x**2 / 2 + overhang * slab * (x - slab / 2)
    about_top = web * x**3 / 6 + overhang * (x * slab**2 / 2 - slab**3 / 3)
    curvature = 40e-4 * 800 / (E_C * first - 40e-4 * E_P * (1.3 - x) - bars * E_S * (1.42 - x))
    stress = 800 + E_P * curvature * (1.3 - x)
    moment = stress * 40e-4 * 1.3 + bars * E_S * curvature * (1.42 - x) * 1.42 - E_C * curvature * about_top
    return 1e3 * moment, stress


@pytest.mark.parametrize("x", [1.5, 1.2, 0.9, 0.7, 0.55])
def test_cracked_rectangle(x):
    moment, stress = cracked_by_hand(x, 0.6)
    (layer,) = section(RECTANGLE).layers(1.0)
    assert layer.curve.stress_at(np.array(moment)) == pytest.approx(stress, abs=0.05)


@pytest.mark.parametrize("x", [1.4, 0.9, 0.5, 0.3])
def test_cracked_t_section_with_reinforcement(x):
    moment, stress = cracked_by_hand(x, 0.5, 3.0, 0.2, 20e-4)
    (layer,) = section(TEE, rebar=(Rebar(1.42, 20e-4),)).layers(1.0)
    assert layer.curve.stress_at(np.array(moment)) == pytest.approx(stress, abs=0.05)


def test_decompression_is_force_times_eccentricity_plus_kern():
    (layer,) = section(RECTANGLE).layers(1.0)
    force_kn = 1e3 * 40e-4 * float(layer.curve.stress_at(np.array(layer.decompression_knm)))
    assert layer.decompression_knm == pytest.approx(force_kn * (1.3 - 0.75 + 1.5 / 6), rel=1e-6)
    assert layer.decompression_knm == pytest.approx(cracked_by_hand(1.5, 0.6)[0], rel=1e-6)


def test_only_coupled_tendons_lose_prestress():
    """BASt B 186: 9095 of 12993 kNm in table 4-8; external tendons add the same to both in table 4-7."""

    def moments(solved):
        return np.array([solved.layers(level)[0].decompression_knm for level in (0.7, 1.0)])

    plain = moments(section(TEE))
    assert plain[0] / plain[1] == pytest.approx(9095 / 12993, abs=1e-4)
    for more in (
        section(TEE, external=(ExternalForce(0.9, 2000),)),
        section(TEE, tendons=(TENDON, Tendon(1.3, 1e-6, 2e6, coupled=False))),
    ):
        added = moments(more) - plain
        assert added[0] > 1000
        assert added[0] == pytest.approx(added[1], rel=1e-3)


def test_top_tendons_mirror_bottom_tendons():
    (bottom,) = section(RECTANGLE).layers(0.75)
    (top,) = section(RECTANGLE, tendons=(replace(TENDON, depth_m=0.2),)).layers(0.75)
    assert (bottom.face, top.face) == ("bottom", "top")
    assert top.decompression_knm == pytest.approx(-bottom.decompression_knm)
    assert top.cracked_knm == pytest.approx(-bottom.cracked_knm)
    assert top.curve.range_mpa(-3000, -2000) == pytest.approx(bottom.curve.range_mpa(2000, 3000))


def test_the_cracked_branch_has_the_slope_of_a_section_without_prestress():
    (layer,) = section(TEE, tendons=(replace(TENDON, stress_mpa=400),)).layers(1.0)
    ratio = E_P / E_C * 40e-4 / (3.0 * 1.3)
    lever_m = 1.3 * (1 - (np.sqrt(2 * ratio + ratio**2) - ratio) / 3)
    range_mpa = layer.curve.range_mpa(layer.cracked_knm, layer.cracked_knm + 500)
    assert range_mpa == pytest.approx(0.5 / (40e-4 * lever_m), rel=0.03)


@pytest.mark.parametrize("moment_knm", [-5000, 10000, 24000, 30000])
def test_a_box_with_parabola_rectangle_concrete_agrees_with_thin_fibres(moment_knm):
    tendons = (Tendon(2.25, 0.012, 850), Tendon(0.15, 0.004, 850, coupled=False))
    solved = section(
        BOX, CELL, tendons=tendons, strength_mpa=8.0, rebar=(Rebar(2.33, 0.003),), external=(ExternalForce(1.5, 2000),)
    )
    z = (np.arange(24000) + 0.5) * 1e-4
    width = 2 * np.interp(z, [0, 0.25, 0.4, 2.4], [5, 5, 3, 2.5])
    width -= 2 * np.interp(z, [0.3, 2.2], [2.4, 2.0], left=0, right=0)

    def stresses(plane):
        strain = lambda depth: 1e-3 * (plane[0] + plane[1] * depth)  # noqa: E731
        concrete = -8 * (1 - (1 - np.clip(-strain(z) / 0.002, 0, 1)) ** 2)
        steel = [0.75 * 850 + E_P * strain(2.25), 850 + E_P * strain(0.15), np.clip(E_S * strain(2.33), -420, 420)]
        return concrete, np.array(steel)

    def out_of_balance(plane):
        concrete, steel = stresses(plane)
        forces = np.concatenate([concrete * width * 1e-4, steel * [0.012, 0.004, 0.003], [2.0]])
        return forces.sum(), forces @ np.concatenate([z, [2.25, 0.15, 2.33, 1.5]]) - moment_knm / 1e3

    expected = stresses(fsolve(out_of_balance, [-0.3, 0.05]))[1][:2]
    found = [layer.curve.stress_at(np.array(float(moment_knm))) for layer in solved.layers(0.75)]
    assert found == pytest.approx(expected, abs=0.3)


def test_the_curve_ends_at_the_proof_stress():
    (layer,) = section(RECTANGLE, tendons=(replace(TENDON, proof_stress_mpa=1000),)).layers(1.0)
    assert 980 < layer.curve.stress_mpa.max() <= 1000


def test_a_section_that_cannot_carry_its_prestress_says_so():
    (layer,) = section(RECTANGLE, strength_mpa=2.0).layers(1.0)
    with pytest.raises(MethodError, match="no equilibrium at 100 %"):
        layer.known_curve()
