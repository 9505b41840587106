import csv
import io

import numpy as np
import pytest

from tests.support.oracles import oracle_cycles
from tests.support.sites import BOX_SECTION, STRAIN_BRIDGE, assessed, clock, linear_field, make_site, store, traffic


@pytest.fixture
def export(run, tmp_path):
    def export(*arguments):
        outcome = run("export", "b", *arguments, "--site", tmp_path)
        assert outcome.code == 0, outcome.err
        return list(csv.DictReader(io.StringIO(outcome.out)))

    return export


def test_gradients_have_a_row_per_window_and_names_stay_text(tmp_path, export):
    make_site(tmp_path, BOX_SECTION.replace("sections.Q", 'sections."=1+1"'))
    store(tmp_path, clock(3, 600), **linear_field(np.array([-2.0, 1.0, 3.0])))
    rows = export("gradients")
    assert list(rows[0]) == ["time", "section", "uniform_c", "delta_t_k"]
    assert [(row["time"], row["section"]) for row in rows] == [(f"2025-06-02T00:{at}0:00Z", "'=1+1") for at in "012"]
    assert [float(row["delta_t_k"]) for row in rows] == pytest.approx([-2, 1, 3])
    assert len(export("gradients", "--from", "2025-06-02T00:10", "--to", "2025-06-02T00:20")) == 1


def test_cycles_are_those_of_the_joined_signal(tmp_path, export):
    time_ns = clock(20_000, 0.1)
    strain = traffic(time_ns).round()
    store(make_site(tmp_path), time_ns, S1=strain)
    found = {}
    for row in export("cycles"):
        size, mean = float(row["range"]), float(row["mean"])
        ends = mean - size / 2, mean + size / 2
        found[ends] = found.get(ends, 0) + float(row["count"])
    assert found == oracle_cycles(strain, gate=5)


def test_daily_damage_adds_up_and_a_day_without_data_has_no_measured_damage(tmp_path, export):
    make_site(tmp_path, STRAIN_BRIDGE)
    for day in (0, 1, 3):
        time_ns = clock(3000, 0.1) + day * 86_400 * 10**9
        store(tmp_path, time_ns, S1=traffic(time_ns, seed=day) + 90 * day)
    rows, damage = export("damage"), assessed(tmp_path).joints["J"].damage
    assert [bool(row["measured"]) for row in rows] == [True, True, False, True]
    assert sum(float(row["measured"] or 0) for row in rows) == pytest.approx(damage.measured, rel=1e-12)
    assert sum(float(row["unobserved"]) for row in rows) == pytest.approx(damage.unobserved, rel=1e-12)
    assert [row["samples"] for row in export("quality")] == ["3000"] * 3
