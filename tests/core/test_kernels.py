import os
import subprocess
import sys

import numpy as np
import pytest

from spanwatch.analysis.counting.kernel import count_into
from spanwatch.analysis.sensors.screening import Limits, screen
from spanwatch.analysis.sensors.summaries import summarise
from spanwatch.core.arrays import WINDOW_NS

PROGRAM = """
import sys
import numpy as np
from spanwatch.core.kernels.compiled import compiled

FACTOR = {factor}

@compiled
def scaled(value):
    return FACTOR * value

@compiled
def total(values):
    found = 0
    for value in values:
        found += scaled(value)
    return found

print(total(np.arange(5)), "numba" in sys.modules)
"""


def run(program, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return subprocess.check_output([sys.executable, "-c", program], env=environment, text=True).split()


def test_machine_code_is_loaded_without_numba_unless_it_is_stale_or_damaged(tmp_path):
    assert run(PROGRAM.format(factor=2), tmp_path) == ["20", "True"]
    assert run(PROGRAM.format(factor=2), tmp_path) == ["20", "False"]
    (stored,) = tmp_path.iterdir()
    stored.write_bytes(stored.read_bytes()[:-1] + b"?")
    assert run(PROGRAM.format(factor=2), tmp_path) == ["20", "True"]
    assert run(PROGRAM.format(factor=3), tmp_path) == ["30", "True"]


def test_kernels_run_where_nothing_can_be_cached(tmp_path):
    (tmp_path / "file").touch()
    assert run(PROGRAM.format(factor=2), tmp_path / "file" / "cache") == ["20", "True"]


def test_a_kernel_that_can_raise_is_not_cached_and_never_returns_a_number(tmp_path):
    program = PROGRAM.replace("return FACTOR * value", "assert value < FACTOR\n    return value")
    assert run(program.format(factor=9), tmp_path) == ["10", "True"]
    assert not list(tmp_path.iterdir())
    with pytest.raises(subprocess.CalledProcessError):
        run(program.format(factor=2), tmp_path)


def test_every_kernel_of_the_product_can_be_cached():
    program = """
import sys
import numpy as np, pyarrow as pa
from spanwatch.analysis.counting import pairing, rainflow
from spanwatch.analysis.sensors.screening_kernel import mark_clipping
from spanwatch.ingest.formats.plain_cells import tokenize_plain
from spanwatch.service.runtime.warm_up import warm_up
from spanwatch.store.decimals import as_counts

warm_up()
values = np.arange(4.0)
rainflow.count_cycles(values), pairing.pair_points(values, np.zeros(4, int)), as_counts(values)
mark_clipping(values, 0.0, 3.0, np.zeros(4, np.uint8))
tokenize_plain(b"t,1\\n", 1, 2, {0: pa.binary(), 1: pa.float64()}, ",", ".")
print("numba" in sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


def test_an_array_with_gaps_in_memory_is_refused():
    with pytest.raises(ValueError, match="contiguous"):
        count_into(np.arange(8.0)[::2], 0.0, np.empty(4), np.empty((2, 2)))


def test_a_whole_number_that_does_not_fit_is_never_cut_off():
    with pytest.raises(OverflowError):
        screen(np.arange(9), np.zeros(9), Limits((-1.0, 1.0), 1.0, 1.0, frozen_after_ns=2**63))


@pytest.mark.parametrize("count", [999, 1000, 6000, 6001, 60_000])
def test_medians_are_exact_however_unlike_the_sample_of_them_is(count):
    rng, steps = np.random.default_rng(count), np.arange(count)
    shapes = [rng.normal(size=count), rng.integers(0, 3, count), steps, np.zeros(count), steps >= count // 2]
    shapes += [np.where(steps % period, rng.normal(size=count), 9) for period in (23, 60)]
    for values in shapes:
        found = summarise(steps, values.astype(float), np.zeros(count, np.uint8), (0, WINDOW_NS), gate=None)
        assert found.windows["median"].tolist() == found.minutes["median"].tolist() == [np.median(values.astype(float))]
