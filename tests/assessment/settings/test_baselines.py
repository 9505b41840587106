"""Each setting of a joint's recalculation, from the bridge file to figures that are worked out again here."""

from math import ceil, log1p

import numpy as np
import pytest
from scipy.optimize import fsolve

from tests.support.bridge_files import NEW_YEAR_NS, assert_effect, cases, changed

CURVE = [[-9000, 460], [5000, 600], [6000, 630], [15000, 1080]]
JOINT = {
    "section": "Q",
    "sn_curve": {"range_mpa": 80, "cycles": 1e6, "k1": 3, "k2": 5},
    "baseline": {
        "dead_knm": 2500, "prestress_secondary_knm": 1000, "temperature_knm_per_k": 200,
        "stress_curve": CURVE, "decompression_knm": 5000, "kern_m": 0.5,
        "flm3_knm": [-200, 900], "support_distance_m": 3, "span_m": 40, "lambda_s1": 1.1, "trucks_per_year": 1e6,
        "traffic": "long_distance", "udl_knm": 1000, "flm4_knm": [[0, 300], [0, 450], [-90, 600], [0, 500], [0, 520]],
        "bridge_class_knm": [-800, 1600], "approval_range_mpa": 100, "extra_moment_knm": 700,
        "curves": [
            {"prestress": 0.7, "stress_curve": CURVE, "decompression_knm": 4800, "cracked_knm": 6200},
            {"prestress": 1.0, "stress_curve": CURVE, "decompression_knm": 5900},
            {"prestress": 0.7, "stress_curve": [[m, 1.2 * s] for m, s in CURVE], "tendons": "continuous"},
            {"prestress": 0.7, "stress_curve": [[m, 1.5 * s] for m, s in CURVE], "tendons": "reinforcement"},
        ],
    },
}  # fmt: skip
# `opened`, and the keys of the section, stand beside the joint's, so that one table holds all that can change.
TABLE = JOINT | {"opened": 1972, "deck": "box", "surfacing_mm": 50}
DEFAULTS = {
    "settlement_knm": 0, "r_sup": 1.1, "r_inf": 0.9, "phi_fat": 1.2, "other_lanes": 0, "oncoming_share": 0,
    "design_life_years": 100, "expansion_joint_distance_m": 6, "continuous_range_mpa": 110, "traffic_history": [],
}  # fmt: skip
# Nachrechnungsrichtlinie, table 12.3: per cent of the year from -4 K on.
SHARES = {
    "box": [1, 2, 3, 8, 13, 17, 17, 14, 10, 7, 4, 3, 1, 0, 0],
    "t_beam": [1, 2, 5, 10, 15, 18, 15, 10, 8, 6, 4, 3, 2, 1, 0],
    "slab": [1, 2, 3, 7, 11, 15, 15, 11, 9, 8, 7, 5, 3, 2, 1],
}
# Millions of lorries and their mix, before 1950 and from 1950, 1970, 1990 and 2010.
TRAFFIC = {
    "long_distance": [
        (0.25, [45, 45, 0, 5, 5]), (0.5, [30, 20, 0, 25, 25]), (1.0, [20, 10, 20, 30, 20]),
        (2.0, [20, 5, 50, 15, 10]), (2.5, [10, 5, 60, 15, 10]),
    ],
    "medium_distance": [
        (0.05, [60, 40, 0, 0, 0]), (0.1, [60, 30, 0, 0, 10]), (0.25, [50, 20, 10, 15, 5]),
        (0.5, [40, 10, 30, 15, 5]), (0.6, [40, 10, 30, 15, 5]),
    ],
    "local": [
        (0.05, [90, 5, 0, 0, 5]), (0.1, [90, 5, 0, 0, 5]), (0.25, [90, 5, 0, 0, 5]),
        (0.5, [80, 5, 5, 5, 5]), (0.6, [80, 5, 5, 5, 5]),
    ],
}  # fmt: skip
LOSS_FACTORS = {
    "overlap_disc": 1.5, "spindle": 2.0, "tube_sleeve": 2.0, "multi_part": 3.5, "short_sleeve": 1.5,
    "long_sleeve": 2.0, "clamp": 2.5,
}  # fmt: skip


def as_bridge(table):
    joint = dict(table)
    section = {key: joint.pop(key) for key in ("deck", "surfacing_mm")}
    return {"opened": joint.pop("opened"), "sections": {"Q": section}, "joints": {"J": joint}}


def swing(points, base_knm, loads_knm):
    low, high = (np.interp(base_knm + each, *zip(*points, strict=True)) for each in loads_knm)
    return high - low


def lorries_in(year, baseline):
    millions, mix = TRAFFIC[baseline["traffic"]][np.searchsorted([1950, 1970, 1990, 2010], year, "right")]
    for each in baseline["traffic_history"]:
        if each.get("from_year", 0) <= year < each.get("to_year", 9999):
            return each.get("trucks_per_year", 1e6 * millions), each.get("mix_percent", mix)
    return 1e6 * millions, mix


def life_years(damage, per_year, growth):
    """Steps through the next 50 years, each with its own traffic, which also grows steadily from 2025 on."""
    rates = [per_year(2025 + years) for years in range(50)]
    sums = damage + np.cumsum([0, *(rates * (1 + growth) ** np.arange(50))]) * (growth / log1p(growth) if growth else 1)
    years = max(int((sums[:50] < 1).sum()) - 1, 0)
    steady = (1 - sums[years]) / (rates[years] * (1 + growth) ** years)
    return years + (log1p(steady * log1p(growth)) / log1p(growth) if growth else steady)


def load_models(table, points, steel, *, with_life=False):
    """BASt B 186, eq. 4-13 to 4-21, for one layer of steel."""
    b, sn = DEFAULTS | table["baseline"], steel["sn_curve"]
    strength_mpa, k2 = sn["range_mpa"] / table.get("gamma_s_fat", 1.15), sn["k2"]
    k_sur = np.interp(table["surfacing_mm"], [0, 50, 80, 100, 150], [1.5, 1, 0.82, 0.7, 0.5])
    frequent_k = 0.6 * k_sur * (10 if table["deck"] == "box" else 15)
    classes_k, shares = (
        np.array([k * k_sur if k > 0 else k for k in range(-4, 11)]),
        np.array(SHARES[table["deck"]]) / 100,
    )
    secondary_knm = max(b[r] * b["prestress_secondary_knm"] for r in ("r_inf", "r_sup"))
    permanent_knm = b["dead_knm"] + max(np.max(b["settlement_knm"]), 0) + secondary_knm
    near_joint = 1 + 0.3 * max(1 - b["expansion_joint_distance_m"] / 6, 0)
    lanes, per_k = 1 + 0.1 * b["other_lanes"] + b["oncoming_share"], b["temperature_knm_per_k"]

    factor = b.get("flm3_factor", max(1.75 - 0.35 * b["support_distance_m"] / (0.15 * b["span_m"]), 1.4))
    lorry_knm = factor * near_joint * np.array(b["flm3_knm"])
    range_mpa = swing(points, permanent_knm + per_k * frequent_k, lorry_knm)
    volume = b["trucks_per_year"] / 2e6 * b["design_life_years"] / 100 * lanes
    q = b.get("traffic_factor", 1.0 if b["traffic"] == "long_distance" else 0.9)
    lambda_s = b["phi_fat"] * steel.get("lambda_s1", b["lambda_s1"]) * q * volume ** (1 / k2)
    lambda_t = (shares @ (swing(points, permanent_knm + per_k * classes_k, lorry_knm) / range_mpa) ** k2) ** (1 / k2)

    bases_knm = permanent_knm + 0.2 * np.max(b["udl_knm"]) + per_k * classes_k
    ranges_mpa = [swing(points, bases_knm, near_joint * np.array(lorry)) for lorry in b["flm4_knm"]]
    per_lorry = (np.array(ranges_mpa) / strength_mpa) ** k2 @ shares / sn["cycles"]

    def per_year(year):
        lorries, mix = lorries_in(year, b)
        return lorries * lanes * per_lorry @ mix / 100

    damage, utilisation = sum(map(per_year, range(table["opened"], 2025))), lambda_s * range_mpa / strength_mpa
    figures = {"flm3": utilisation, "with lambda_t": lambda_t * utilisation, "flm4": damage, "rate": per_year(2025)}
    if with_life:
        life = 0 if damage >= 1 else life_years(damage, per_year, table.get("traffic_growth_per_year", 0))
        unscattered_knm = permanent_knm - secondary_knm + b["prestress_secondary_knm"]
        to_close_knm = unscattered_knm + per_k * frequent_k - b["decompression_knm"]
        figures |= {"life": life, "force": max(10 * ceil(to_close_knm / b["kern_m"] / 10 - 1e-9), 0)}
    return figures


def by_hand(table):
    b = DEFAULTS | table["baseline"]
    reduced, full, continuous, bars = b["curves"]
    figures = load_models(table, b["stress_curve"], table, with_life=True)
    for name, layer in (("continuous_tendons", continuous), ("reinforcement", bars)):
        own = load_models(table, layer["stress_curve"], table.get(name, table))
        figures |= {f"{name} {key}": value for key, value in own.items()}

    # The 1998 guideline, BASt B 186, 4.3.4.
    permanent_knm = b["dead_knm"] + max(np.max(b["settlement_knm"]), 0) + b["prestress_secondary_knm"]
    per_k, approved_mpa = b["temperature_knm_per_k"], b["approval_range_mpa"]
    for name, layer, base_knm, limit_mpa in (
        ("stage 1", reduced, reduced["cracked_knm"], approved_mpa),
        ("stage 2", reduced, reduced["decompression_knm"] + 7 * per_k, 0.7 * approved_mpa),
        ("stage 3", reduced, permanent_knm + 12 * per_k, approved_mpa),
        ("continuous", continuous, permanent_knm + 7 * per_k, b["continuous_range_mpa"]),
        ("din_4227", full, permanent_knm + 7 * per_k + b["extra_moment_knm"], 0.7 * approved_mpa),
    ):
        figures[name] = swing(layer["stress_curve"], base_knm, np.array(b["bridge_class_knm"]) / 2) / limit_mpa

    figures["prestress"] = b.get("prestress", 0.75)
    if coupler := b.get("coupler"):
        factor = coupler.get("factor", LOSS_FACTORS[coupler["kind"]] + 0.5 * coupler.get("fixed", True))
        figures["prestress"] = 1 - factor * coupler["loss_percent"] / 100
    return figures


def figures_of(joint):
    run = joint.recalculation

    def of_steel(checks, prefix=""):
        values = (
            checks.flm3.utilisation,
            checks.flm3.utilisation_with_lambda_t,
            checks.flm4.damage,
            checks.flm4.per_year,
        )
        return {prefix + key: x for key, x in zip(("flm3", "with lambda_t", "flm4", "rate"), values, strict=True)}

    rows = {
        (row.stage, row.temperature, row.layer.split()[0]): row.utilisation
        for row in run.guideline_1998
        if row.prestress == 0.7
    }
    return {
        **of_steel(run),
        **{key: x for each in run.uncoupled for key, x in of_steel(each, f"{each.steel} ").items()},
        "life": joint.verdict.remaining_years,
        "force": next(each.force_kn for each in run.strengthening if each.goal == "stays_closed"),
        "stage 1": rows[1, None, "coupled"],
        "stage 2": rows[2, "frequent", "coupled"],
        "stage 3": rows[3, "rare", "coupled"],
        "continuous": rows[3, "frequent", "continuous"],
        "din_4227": run.din_4227[0].utilisation,
        "prestress": run.flm3.prestress,
    }


def in_baseline(*rows):
    def below(change):
        return {f"baseline.{path}": value for path, value in change.items()}

    return [tuple(map(below, row)) if isinstance(row, tuple) else below(row) for row in rows]


STRONGER = {"sn_curve": {"range_mpa": 150, "cycles": 2e6, "k1": 5, "k2": 9}}
COUPLER = {"coupler": {"loss_percent": 7, "kind": "spindle"}}
COUNTED = {"traffic_history": [{"from_year": 1995, "to_year": 2015, "trucks_per_year": 4e5}]}


@pytest.mark.parametrize(
    **cases(
        {"opened": 1940},
        {"deck": "t_beam"},
        {"deck": "slab"},
        *({"surfacing_mm": each} for each in (20, 70, 90, 120)),
        {"sn_curve.range_mpa": 70},
        {"sn_curve.cycles": 2e6},
        {"sn_curve.k2": 4},
        {"gamma_s_fat": 1.3},
        {"traffic_growth_per_year": 0.02},
        ({"baseline.traffic_history": [{"to_year": 2040, "trucks_per_year": 4e5}]}, {"traffic_growth_per_year": 0.02}),
        {"continuous_tendons": STRONGER},
        {"reinforcement": STRONGER},
        ({"continuous_tendons": STRONGER}, {"continuous_tendons.lambda_s1": 1.4}),
        ({"reinforcement": STRONGER, "gamma_s_fat": 1.3}, {"reinforcement.lambda_s1": 1.4}),
        *in_baseline(
            {"dead_knm": 2800},
            {"settlement_knm": 300},
            {"settlement_knm": [-500, 200]},
            {"prestress_secondary_knm": 1200},
            {"temperature_knm_per_k": 260},
            {"r_sup": 1.25},
            ({"dead_knm": 4500, "prestress_secondary_knm": -1000}, {"r_inf": 0.75}),
            {"stress_curve": [[-9000, 460], [5000, 600], [15000, 1080]]},
            {"decompression_knm": 4500},
            ({"dead_knm": 2900}, {"kern_m": 0.3}),
            {"prestress": 0.8},
            COUPLER,
            (COUPLER, {"coupler.fixed": False}),
            (COUPLER, {"coupler.factor": 3.2}),
            *((COUPLER, {"coupler.kind": kind}) for kind in ("multi_part", "clamp", "overlap_disc")),
            {"flm3_knm": [-300, 1000]},
            {"flm3_factor": 1.75},
            {"support_distance_m": 1},
            {"span_m": 15},
            {"expansion_joint_distance_m": 2},
            {"lambda_s1": 1.3},
            {"phi_fat": 1.4},
            {"traffic_factor": 0.8},
            {"trucks_per_year": 2.5e6},
            {"other_lanes": 2},
            {"oncoming_share": 0.6},
            {"design_life_years": 70},
            {"flm4_knm.1": [-50, 580]},
            {"udl_knm": [-4000, 2000]},
            COUNTED,
            (COUNTED, {"traffic_history.0.from_year": 1980}),
            (COUNTED, {"traffic_history.0.to_year": 2040}),
            (COUNTED, {"traffic_history.0.mix_percent": [0, 0, 100, 0, 0]}),
            {"bridge_class_knm": [-1000, 2000]},
            {"approval_range_mpa": 85},
            {"continuous_range_mpa": 140},
            {"extra_moment_knm": 1100},
            {"curves.0.cracked_knm": 5500},
            {"curves.0.decompression_knm": 4300},
        ),
        ({"opened": 1940, "baseline.dead_knm": 3500}, {"baseline.traffic": "medium_distance"}),
        ({"opened": 1940, "baseline.dead_knm": 3500, "baseline.traffic_factor": 0.7}, {"baseline.traffic": "local"}),
    )
)
def test_a_setting_of_the_recalculation(assess_table, given, change):
    def found(table):
        return figures_of(assess_table(as_bridge(table), NEW_YEAR_NS).joints["J"])

    assert_effect(found, by_hand, changed(TABLE, given), change)


def rectangle(left_m, top_m, right_m, bottom_m):
    return [[left_m, top_m], [right_m, top_m], [right_m, bottom_m], [left_m, bottom_m]]


CROSS_SECTION = {
    "outline_m": rectangle(0, 0, 1, 2),
    "concrete_modulus_mpa": 30000,
    "tendons": [
        {"depth_m": 1.7, "area_cm2": 40, "stress_mpa": 900},
        {"depth_m": 1.3, "area_cm2": 15, "stress_mpa": 800, "coupled": False},
    ],
    "external": [{"force_kn": 1000, "depth_m": 1.2}],
    "rebar": [{"depth_m": 1.9, "area_cm2": 30}],
}
MOMENTS_KNM = (6000, 7000, 8000)


def tendon_gains_mpa(section):
    """The lowest tendons' gain of stress under `MOMENTS_KNM`, by equilibrium of 200 slices of concrete."""
    depth_m = (np.arange(200) + 0.5) / 100
    width_m = 0 * depth_m
    for sign, ring in ((1, section["outline_m"]), *((-1, ring) for ring in section.get("voids_m", ()))):
        (left_m, top_m), _, (right_m, bottom_m), _ = ring
        width_m += sign * (right_m - left_m) * ((top_m < depth_m) & (depth_m < bottom_m))

    def unbalanced(plane, moment_knm):
        def strain(at_m):
            return (plane[0] + plane[1] * at_m) / 1e3

        concrete_mpa = section["concrete_modulus_mpa"] * np.minimum(strain(depth_m), 0)
        if section.get("concrete") == "parabola_rectangle":
            concrete_mpa = -section["concrete_strength_mpa"] * (1 - np.clip(1 + strain(depth_m) / 0.002, 0, 1) ** 2)
        steel = [(each["force_kn"], each["depth_m"]) for each in section["external"]]
        for each in section["tendons"]:
            stress_mpa = each["stress_mpa"] * (0.75 if each.get("coupled", True) else 1)
            stress_mpa += each.get("modulus_mpa", 195_000) * strain(each["depth_m"])
            steel.append((stress_mpa * each["area_cm2"] / 10, each["depth_m"]))
        for each in section["rebar"]:
            stress_mpa = min(each.get("modulus_mpa", 200_000) * strain(each["depth_m"]), each.get("yield_mpa", 420))
            steel.append((each.get("ribbed", True) * stress_mpa * each["area_cm2"] / 10, each["depth_m"]))
        force_kn, at_m = np.concatenate([np.column_stack([10 * width_m * concrete_mpa, depth_m]), steel]).T
        return force_kn.sum(), force_kn @ at_m - moment_knm

    lowest, gains, plane = section["tendons"][0], {}, [-0.3, 0.2]
    for moment_knm in MOMENTS_KNM:
        top, slope = plane = fsolve(unbalanced, plane, args=(moment_knm,))
        gains[moment_knm] = lowest.get("modulus_mpa", 195_000) * (top + slope * lowest["depth_m"]) / 1e3
    return gains


def solved_curve(assess_table, section):
    baseline = {"dead_knm": 0, "temperature_knm_per_k": 0, "cross_section": section}
    joint = assess_table({"joints": {"J": {"sn_curve": "coupler", "baseline": baseline}}}, NEW_YEAR_NS).joints["J"]
    return next(each for each in joint.curves if each.prestress == 0.75)


@pytest.mark.parametrize(
    **cases(
        {"outline_m": rectangle(0, 0, 1.5, 2), "voids_m": [rectangle(0.15, 0.2, 0.85, 1.5)], "rebar.0.ribbed": False},
        {"concrete_modulus_mpa": 20000, "external.0.force_kn": 1500, "external.0.depth_m": 1.4},
        {
            "tendons.0.depth_m": 1.8,
            "tendons.0.area_cm2": 45,
            "tendons.0.stress_mpa": 800,
            "tendons.0.modulus_mpa": 16e4,
        },
        {"rebar.0.depth_m": 1.6, "rebar.0.area_cm2": 60, "rebar.0.modulus_mpa": 1e5, "tendons.1.coupled": True},
        ({"concrete_strength_mpa": 60}, {"concrete": "parabola_rectangle", "rebar.0.yield_mpa": 100}),
    )
)
def test_a_setting_of_the_cross_section(assess_table, given, change):
    def found(section):
        curve, prestress_mpa = solved_curve(assess_table, section), 0.75 * section["tendons"][0]["stress_mpa"]
        return {knm: np.interp(knm, curve.moment_knm, curve.stress_mpa) - prestress_mpa for knm in MOMENTS_KNM}

    assert_effect(found, tendon_gains_mpa, changed(CROSS_SECTION, given), change, rel=0.01)


def test_the_curve_ends_at_the_proof_stress(assess_table):
    curve = solved_curve(assess_table, changed(CROSS_SECTION, {"tendons.0.proof_stress_mpa": 1000}))
    assert 980 < curve.stress_mpa[-1] <= 1000
