"""A changed formula must never meet a result that was cached before it, wherever the formula lives."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spanwatch
from spanwatch.core import source_digest

PACKAGE = Path(spanwatch.__file__).parent
BRIDGE = """
[channels.S1]
kind = "strain"
unit = "um/m"
[joints.K]
sn_curve = "coupler"
gauges.S1 = { model = "steel_strain", modulus_mpa = 200000 }
"""


@pytest.fixture
def copy(tmp_path):
    """The package, with its compiled kernels, to be edited."""
    return shutil.copytree(PACKAGE, tmp_path / "edited" / "spanwatch", ignore=shutil.ignore_patterns("*.pyc"))


def test_every_package_is_part_of_the_key_and_so_is_one_that_is_new(copy, monkeypatch):
    monkeypatch.setattr(spanwatch, "__file__", str(copy / "__init__.py"))
    digest = source_digest.source_digest.__wrapped__
    seen = [digest()]
    (copy / "new_floor").mkdir()
    for file in [*sorted(copy.glob("*/*/__init__.py")), *sorted(copy.glob("*/__init__.py")), copy / "new_floor/a.py"]:
        with file.open("a") as source:
            source.write("# edited\n")
        seen.append(digest())
    assert len(set(seen)) == len(seen) > 30


def test_a_formula_that_is_corrected_in_any_package_changes_the_cached_damage(copy, tmp_path):
    (site := tmp_path / "site" / "bridges").mkdir(parents=True)
    (site / "b.toml").write_text(BRIDGE)
    seconds = np.arange(600)
    rows = (f"{np.datetime64('2025-06-01T00:00:00') + s}Z,{100 * np.sin(s):.1f}" for s in seconds)
    (tmp_path / "a.csv").write_text("\n".join(["time,S1", *rows]))

    def command(*arguments):
        command = [sys.executable, "-B", "-m", "spanwatch", *map(str, arguments), "--site", site.parent]
        return subprocess.run(command, cwd=copy.parent, capture_output=True, text=True, check=True).stdout

    def damage():
        return json.loads(command("assess", "b", "--json"))["joints"]["K"]["damage"]["measured"]

    # The factor lives in a package that the assessment's cache could not know of.
    (copy / "moved").mkdir()
    (factor := copy / "moved" / "__init__.py").write_text("FACTOR = 1")
    with (copy / "analysis" / "fatigue" / "sn_curve.py").open("a") as source:
        source.write("from spanwatch.moved import FACTOR\n")
        source.write("SnCurve.damage = lambda self, ranges, old=SnCurve.damage: FACTOR * old(self, ranges)\n")
    command("ingest", "b", tmp_path / "a.csv")
    before = damage()
    factor.write_text("FACTOR = 3")
    assert damage() == pytest.approx(3 * before, rel=1e-9, abs=0)
    assert before > 0
