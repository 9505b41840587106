"""What must hold of any assessment, on bridge files drawn at random. SPANWATCH_DRAWS multiplies the number of draws."""

import os
from math import inf

import numpy as np
import pytest
from pytest import approx

from spanwatch.results.base import STATUS_ORDER
from tests.support.bridge_files import NEW_YEAR_NS, assessor, changed, numbers
from tests.support.drawn_bridges import (
    HEIGHT_M,
    PROVED_GAUGE,
    drawn_calibrated_joint,
    drawn_checks,
    drawn_girder,
    drawn_joint,
    monitored_joint,
    store_gauges,
)

TIMES = int(os.environ.get("SPANWATCH_DRAWS", "1"))
DRAWS = {
    "tables": drawn_joint,
    "cross_section": lambda rng: drawn_joint(rng, solved=True),
    "calibrated": drawn_calibrated_joint,
    "girder": drawn_girder,
    "checks": drawn_checks,
}
FIGURES = ("utilisation", "damage", "per_year", "remaining_years", "stress_range_mpa", "gamma_q", "residual_ratio")
# The cases in which the product breaks a property today, by the end of the test's name.
UNMET = {
    "a_verdict[calibrated-9]": "heavier lorries in the baseline excuse an early knee",
    "a_verdict[girder-3]": "by the method, more traffic cracks a girder with more steel left",
    "[6-unsafe baseline-no top thermometer]": "the life is longer than the adverse calibration gave",
    "[6-unsafe baseline-no thermometers]": "the life is longer than the adverse calibration gave",
}


@pytest.fixture(autouse=True)
def unmet_cases_must_fail(request):
    for ending, reason in UNMET.items():
        if request.node.name.endswith(ending):
            request.applymarker(pytest.mark.xfail(reason=reason, strict=True, raises=AssertionError))


def draws(**counts):
    return [(kind, seed) for kind, count in counts.items() for seed in range(count * TIMES)]


def figures(assessment):
    """The figures that verdicts rest on, by path."""
    found = numbers(assessment.model_dump(include={"joints", "girders", "checks"}))
    shown_only = ("range_charts", "sensitivity", "loss_curve", "other_layers", "classes")
    return {
        path: value
        for path, value in found.items()
        if path.endswith(FIGURES) and not any(word in path for word in shown_only)
    }


def assert_no_better(after, before, slack=0.0):
    """A life of None is unknown, unless the part is ok: then no damage accrues."""
    reasons = f"{before.reason} -> {after.reason}"
    assert STATUS_ORDER.index(after.status) >= STATUS_ORDER.index(before.status), reasons
    if before.remaining_years is not None and (after.remaining_years is not None or after.status == "ok"):
        assert (inf if after.remaining_years is None else after.remaining_years) <= (
            1 + slack
        ) * before.remaining_years, reasons


def upside_down(value, key=""):
    """The same bridge turned over. The sun now shines from below, so the gradients stay and their moment turns."""
    if isinstance(value, dict):
        return {name: upside_down(each, name) for name, each in value.items()}
    if key == "stress_curve":
        return [[-moment_knm, stress_mpa] for moment_knm, stress_mpa in value[::-1]]
    if key == "outline_m":
        return [[across_m, HEIGHT_M - depth_m] for across_m, depth_m in value]
    if key == "voids_m":
        return [upside_down(ring, "outline_m") for ring in value]
    if isinstance(value, list):
        turned = [upside_down(each, key) for each in value]
        return sorted(turned) if key.endswith("_knm") and not isinstance(value[0], list) else turned
    if key.endswith(("_knm", "_knm_per_k")) and key != "extra_moment_knm":
        return -value
    return HEIGHT_M - value if key.endswith("depth_m") else "top" if key == "face" else value


def girder_upside_down(table):
    """A girder's keys name their face, so they also trade places."""
    pairs = [(f"top_{key}", f"bottom_{key}") for key in ("width_m", "flange_m")]
    pairs += [(f"stations.0.top_{key}", f"stations.0.{key}") for key in ("rebar_area_cm2", "rebar_depth_m")]
    girder = upside_down(table["girders"]["G"])
    values = numbers(girder)
    return {"girders": {"G": changed(girder, {a: values[b] for pair in pairs for a, b in (pair, pair[::-1])})}}


@pytest.mark.parametrize(
    ("kind", "seed"), sorted({*draws(tables=3, cross_section=1, calibrated=1, girder=2), ("calibrated", 27)})
)
def test_a_bridge_turned_upside_down_gives_the_same_figures(assess_table, kind, seed):
    table = DRAWS[kind](np.random.default_rng(seed))
    mirrored = girder_upside_down(table) if kind == "girder" else upside_down(table)
    first, second = (assess_table(each, NEW_YEAR_NS) for each in (table, mirrored))

    def by_name(assessment):  # layers and directions of bending change places, so their order is left out
        grouped = {}
        for path, value in figures(assessment).items():
            name = ".".join(step for step in path.split(".") if not step.isdigit()).replace("hogging", "sagging")
            grouped.setdefault(name, []).append(value)
        return {f"{name}.{at}": each for name, values in grouped.items() for at, each in enumerate(sorted(values))}

    assert by_name(first) and by_name(second) == approx(by_name(first), rel=1e-5, abs=1e-12)
    assert {each.rule: each.status for each in second.conditions} == {e.rule: e.status for e in first.conditions}


@pytest.mark.parametrize(
    ("kind", "seed"), draws(tables=2, calibrated=1, girder=2, checks=1) + draws(cross_section=1)[1:]
)  # solving is slow
def test_a_small_change_of_the_inputs_makes_no_jump(assess_table, kind, seed):
    """Halves the way between two like bridges towards the largest change. A slope then fades, and a jump stays."""
    rng = np.random.default_rng(seed)
    table = DRAWS[kind](rng)
    # Not the prestress levels, which name curves, and not whole numbers, which count things or define the shape.
    inputs = {at: x for at, x in numbers(table).items() if isinstance(x, float) and not at.endswith("prestress")}
    inputs = {at: x for at, x in inputs.items() if not any(key in at for key in ("outline_m", "voids_m", "cot_theta"))}
    # The points of a curve move together, or its flat branch would change by more than a little.
    steps = {at: x * (0.01 if "stress_curve" in at else rng.uniform(-0.02, 0.02)) for at, x in inputs.items()}

    def at_share(share):
        return figures(
            assess_table(changed(table, {at: x + share * steps[at] for at, x in inputs.items()}), NEW_YEAR_NS)
        )

    def largest_change(one, other):
        return max((abs(one[at] - other[at]) / (abs(one[at]) + abs(other[at]) + 0.1), at) for at in one.keys() & other)

    shares = [0.0, 1.0]
    ends = [at_share(share) for share in shares]
    for _ in range(20):
        if largest_change(*ends)[0] < 0.005:
            break
        middle = at_share(sum(shares) / 2)
        side = int(largest_change(ends[0], middle) > largest_change(middle, ends[1]))
        shares[side], ends[side] = sum(shares) / 2, middle
    change, path = largest_change(*ends)
    assert change < 0.005, f"{path} jumps from {ends[0][path]} to {ends[1][path]} between {shares}"


TRAFFIC = {
    "joints": {"flm3_knm", "flm4_knm", "bridge_class_knm", "trucks_per_year"},
    "girders": {"udl_knm", "tandem_knm"},
    "checks": {"v_ed0_kn", "v_ed_kn", "t_ed_knm"},
}


@pytest.mark.parametrize(
    ("kind", "seed"),
    sorted(
        {
            *draws(tables=2, cross_section=1, calibrated=1, girder=1, checks=1),
            ("tables", 28),
            ("girder", 3),
            ("calibrated", 9),
        }
    ),
)
def test_more_traffic_never_improves_a_verdict(assess_table, kind, seed):
    table = DRAWS[kind](np.random.default_rng(seed))
    loads = {
        at: value for at, value in numbers(table).items() if TRAFFIC.get(at.split(".")[0], set()) & set(at.split("."))
    }
    lighter = None
    for factor in (0.5, 1, 1.1, 2, 10):
        verdicts = assess_table(changed(table, {at: factor * x for at, x in loads.items()}), NEW_YEAR_NS).verdicts()
        for subject, before in (lighter or {}).items():
            assert_no_better(verdicts[subject], before)
        lighter = verdicts


@pytest.fixture(scope="module", params=[6, -2, *np.random.default_rng(0).uniform(-4, 12, TIMES - 1).round(1).tolist()])
def campaign(request, tmp_path_factory):
    """The gradient at which a simulated joint opens, and a function that judges its gauges by a bridge file."""
    folder, known = tmp_path_factory.mktemp("gauges"), {}
    store_gauges(folder, np.random.default_rng(0), opens_k=request.param)
    with assessor(folder) as assessed:

        def verdict_of(table):
            if repr(table) not in known:
                known[repr(table)] = assessed(table).joints["J"].verdict
            return known[repr(table)]

        yield request.param, verdict_of


GUESSED = {"model": "crack_opening", "modulus_mpa": 2e5, "free_length_mm": 1000}
NO_BETTER = {
    "one gauge": {"joints.J.gauges.R1": None},
    "a slow gauge": {"joints.J.gauges.R1": None, "joints.J.gauges.slow": PROVED_GAUGE},
    "no consent": {"joints.J.use_calibration": None, "joints.J.use_measured_rate": None},
    "no proof load": {"joints.J.gauges": {"R1": GUESSED, "R2": GUESSED}},
    "no top thermometer": {"sections.Q.thermometers_m.T1": None, "sections.Q.thermometers_m.T2": None},
    "no thermometers": {"sections.Q.thermometers_m": None},
    "heavier lorries": {"joints.J.gauges.R1": None, "joints.J.gauges.heavier": PROVED_GAUGE},
}


@pytest.mark.parametrize("change", NO_BETTER)
@pytest.mark.parametrize("error_k", [-6, 6], ids=["cautious baseline", "unsafe baseline"])
def test_less_evidence_or_heavier_lorries_never_improve_a_verdict(campaign, error_k, change):
    opens_k, verdict_of = campaign
    table = monitored_joint(opens_k + error_k)
    before, after = verdict_of(table), verdict_of(changed(table, NO_BETTER[change]))
    assert_no_better(after, before, slack=0.05)  # twin gauges differ by their noise
