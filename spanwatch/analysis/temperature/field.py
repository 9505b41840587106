"""The temperature field between thermometers, and its uniform and linear parts (EN 1991-1-5; BASt B 186, 4.5.5).

Thermometers at about the same depth form a level. The field follows the levels' means linearly in depth, and each
thermometer's departure from that linearly across its level. So a field linear in depth is reproduced exactly.
"""

from dataclasses import dataclass

import numpy as np

from spanwatch.analysis.section import Rings, SectionProperties, section_properties, strips
from spanwatch.core.arrays import Flags, Floats

_SAME_DEPTH_M = 0.02
_STEEPEST_K = 25.0  # over the whole depth; above the code's largest gradient of 22.5 K


@dataclass(frozen=True)
class Gradients:
    """The uniform and linear parts per row of readings; NaN where too few thermometers were working."""

    uniform_c: Floats
    delta_t_k: Floats  # positive: top warmer


def field_weights(section: SectionProperties, thermometers_m: Floats, across_m: Floats, depth_m: Floats) -> Floats:
    """Returns weights, points by thermometers, that turn readings into temperatures. Spanwatch's own method.

    `thermometers_m` has a row (across, depth below the top) per thermometer. `across_m` and `depth_m` are the points.
    """
    levels = _levels(section, thermometers_m)
    level_depths = np.array([thermometers_m[level, 1].mean() for level in levels])
    means = np.array([np.isin(np.arange(len(thermometers_m)), level) / len(level) for level in levels])
    weights = _profile(section, level_depths, depth_m) @ means
    departures = np.eye(len(thermometers_m)) - _profile(section, level_depths, thermometers_m[:, 1]) @ means
    for level, reach in zip(levels, _hats(level_depths, depth_m).T, strict=True):
        positions, which = np.unique(thermometers_m[level, 0], return_inverse=True)
        shared = np.eye(len(positions))[:, which] / np.bincount(which)[:, None]
        weights += reach[:, None] * (_hats(positions, across_m) @ shared @ departures[level])
    return weights


def gradient_weights(rings: Rings, thermometers_m: Floats) -> Floats | None:
    """Returns two rows of weights that turn readings into (1/A) ∫T dA and (h/I) ∫T z dA. BASt B 186, 4.5.5.

    None without a thermometer in the top third, where the sun acts, and another a third of the depth or more below it.
    """
    section = section_properties(rings)
    depths, third = thermometers_m[:, 1], section.height_m / 3
    if len(depths) < 2 or depths.min() > section.top_m + third or np.ptp(depths) < third:
        return None
    levels = _levels(section, thermometers_m)
    if len(levels) < 2:
        return None
    cut = strips(rings, [depths[level].mean() for level in levels])
    # Between two thermometers' positions the field is linear across, so its value midway is its mean.
    kinks = np.concatenate([[-np.inf], np.unique(thermometers_m[:, 0]), [np.inf]])
    edges = np.clip(kinks, cut.left_m[:, None], cut.right_m[:, None])
    area = (np.diff(edges) * cut.thickness_m[:, None]).ravel()
    depth = np.repeat(cut.depth_m, len(kinks) - 1)
    field = field_weights(section, thermometers_m, ((edges[:, 1:] + edges[:, :-1]) / 2).ravel(), depth)
    lever = (section.centroid_depth_m - depth) * section.height_m / section.inertia_m4
    return np.asarray(np.array([area / section.area_m2, area * lever]) @ field)


def gradients(rings: Rings, thermometers_m: Floats, readings_c: Floats) -> Gradients:
    """Returns the uniform temperature and linear gradient of each row of readings. BASt B 186, 4.5.5.

    `readings_c` has a column per thermometer, NaN where it has failed. Each set of working ones gets its own weights.
    """
    parts = np.full((len(readings_c), 2), np.nan)
    for alive, rows in _by_live_set(readings_c):
        if (weights := gradient_weights(rings, thermometers_m[alive])) is not None:
            parts[rows] = readings_c[rows][:, alive] @ weights.T
    return Gradients(parts[:, 0], parts[:, 1])


def at_odds(section: SectionProperties, thermometers_m: Floats, readings_c: Floats, limit_k: float) -> Flags:
    """Flags readings more than `limit_k` outside their neighbours in depth and their trend. Spanwatch's own method.

    The sun drives the top far from the rest, so twice the limit applies there. It takes three to outvote one.
    """
    readings_c = readings_c.copy()
    marked = np.zeros(readings_c.shape, bool)
    for _ in range(len(thermometers_m) - 2):
        excess = np.zeros(readings_c.shape)
        for alive, rows in _by_live_set(readings_c):
            if alive.sum() >= 3:
                excess[np.ix_(rows, alive)] = _excess_k(
                    section, thermometers_m[alive, 1], readings_c[rows][:, alive], limit_k
                )
        faulty = np.flatnonzero(excess.max(axis=1) > 0)
        if not len(faulty):
            break
        worst = faulty, excess[faulty].argmax(axis=1)
        marked[worst], readings_c[worst] = True, np.nan
    return marked


def _excess_k(section: SectionProperties, depths_m: Floats, readings_c: Floats, limit_k: float) -> Floats:
    excess = np.empty(readings_c.shape)
    for own, depth in enumerate(depths_m):
        others = [other for other in np.argsort(np.abs(depths_m - depth), kind="stable") if other != own]
        above = [other for other in others if depths_m[other] < depth][:1]
        below = [other for other in others if depths_m[other] > depth][:1]
        beside = readings_c[:, others[:2] + above + below]
        if not (above and below):
            beside = np.column_stack([beside, _continued(section, depths_m, readings_c, others, depth)])
        sunlit = depth <= depths_m.min() + _SAME_DEPTH_M and depth < section.top_m + section.height_m / 3
        too_warm = readings_c[:, own] - beside.max(axis=1) - (2 if sunlit else 1) * limit_k
        excess[:, own] = np.maximum(too_warm, beside.min(axis=1) - readings_c[:, own] - limit_k)
    return excess


def _continued(
    section: SectionProperties, depths_m: Floats, readings_c: Floats, others: list[int], to_m: float
) -> Floats:
    """Extrapolates the other thermometers to a distant outer one, so that a steep gradient is not taken for a fault."""
    near, far = others[0], others[-1]
    if abs(apart_m := depths_m[near] - depths_m[far]) <= _SAME_DEPTH_M:
        return readings_c[:, near]
    steepest = _STEEPEST_K / section.height_m
    slope = np.clip((readings_c[:, near] - readings_c[:, far]) / apart_m, -steepest, steepest)
    gap_m = to_m - depths_m[near]
    beyond_m = gap_m - np.clip(gap_m, -section.height_m / 3, section.height_m / 3)  # the limit covers the first third
    return np.asarray(readings_c[:, near] + slope * beyond_m)


def _by_live_set(readings_c: Floats) -> list[tuple[Flags, Flags]]:
    alive = np.isfinite(readings_c)
    changes = np.concatenate([alive[:1], alive[1:][(alive[1:] != alive[:-1]).any(axis=1)]])
    return [(live_set, (alive == live_set).all(axis=1)) for live_set in np.unique(changes, axis=0)]


def _levels(section: SectionProperties, thermometers_m: Floats) -> list[list[int]]:
    """Groups thermometers by depth. Those far apart across, as in two webs, may differ a little in depth."""
    levels: list[list[int]] = []
    for own in np.argsort(thermometers_m[:, 1], kind="stable").tolist():
        if levels:
            apart = np.abs(thermometers_m[levels[-1]] - thermometers_m[own])
            cover = min(thermometers_m[own, 1] - section.top_m, section.bottom_m - thermometers_m[own, 1])
            if (apart[:, 1] <= np.maximum(_SAME_DEPTH_M, np.minimum(0.2 * cover, 0.1 * apart[:, 0]))).all():
                levels[-1].append(own)
                continue
        levels.append([own])
    return levels


def _hats(knots: Floats, at: Floats) -> Floats:
    """Weights of linear interpolation, constant beyond the outer knots."""
    return np.column_stack([np.interp(at, knots, unit) for unit in np.eye(len(knots))])


def _profile(section: SectionProperties, levels_m: Floats, depth_m: Floats) -> Floats:
    """Weights of the levels' means. The slope out to a face comes from a level at least as far away as that face."""
    weights = _hats(levels_m, depth_m)
    inwards = np.arange(len(levels_m))
    for order, face_m, outwards in ((inwards, section.top_m, -1), (inwards[::-1], section.bottom_m, 1)):
        outer, others = order[0], order[1:]
        if len(others):
            far_enough = np.abs(levels_m[others] - levels_m[outer]) >= abs(face_m - levels_m[outer])
            partner = others[far_enough][0] if far_enough.any() else others[-1]
            beyond = np.maximum(outwards * (depth_m - levels_m[outer]), 0) / abs(levels_m[partner] - levels_m[outer])
            weights[:, outer] += beyond
            weights[:, partner] -= beyond
    return weights
