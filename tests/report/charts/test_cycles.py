import numpy as np
import pytest

from spanwatch.analysis.fatigue.sn_curve import COUPLER
from spanwatch.report.charts.cycles import CLASS, matrix_classes, spectrum_classes, spectrum_plot


def random_cycles(seed):
    rng = np.random.default_rng(seed)
    rows = np.zeros(2000, CLASS)
    rows["range"] = np.sort(rng.lognormal(1, 1.2, len(rows)))
    rows["mean"] = rng.normal(rng.uniform(-700, 700), 30, len(rows)).round()
    rows["count"] = rng.choice([0.5, 1], len(rows))
    return rows


@pytest.mark.parametrize("seed", range(5))
def test_classing_in_parts_equals_classing_at_once(seed):
    rows = random_cycles(seed)
    parts = np.split(rows, [0, 1, 700, 1500])
    matrix, widths = matrix_classes(np.concatenate([matrix_classes(part)[0] for part in parts]))
    assert (matrix.tolist(), widths) == (matrix_classes(rows)[0].tolist(), matrix_classes(rows)[1])
    spectrum = spectrum_classes(np.concatenate([spectrum_classes(part) for part in parts]))
    assert spectrum.tolist() == spectrum_classes(rows).tolist()


def test_each_cell_holds_the_cycles_within_its_edges():
    rows = random_cycles(7)
    cells, (range_mpa, mean_mpa) = matrix_classes(rows)
    assert cells["count"].sum() == rows["count"].sum()
    for top, mean, count in cells.tolist():
        inside = (top - range_mpa < rows["range"]) & (rows["range"] <= top)
        inside &= (mean - mean_mpa < rows["mean"]) & (rows["mean"] <= mean)
        assert rows["count"][inside].sum() == count


def test_the_sn_curve_is_the_design_curve():
    *_, curve = spectrum_plot({"S1": random_cycles(0)}, COUPLER).layers
    (few, knee, many), (high, design, low) = curve.columns["x"], curve.columns["y"]
    assert (knee, design) == pytest.approx((1e6, 80 / 1.15))
    assert (few, many) == pytest.approx((1e6 * (design / high) ** 3, 1e6 * (design / low) ** 5))
