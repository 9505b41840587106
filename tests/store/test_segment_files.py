import gc
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pyarrow.parquet as pq
import pytest

from spanwatch.core.arrays import ALL_TIME
from spanwatch.store.batches import Batch
from spanwatch.store.segment_files import SegmentError, read_segment, write_segment

ROWS = 40_000  # more than one row group
NOISE = np.random.default_rng(0).normal(0, 50, ROWS)


def changed(values, at, value):
    values = values.copy()
    values[at] = value
    return values


COLUMNS = {
    "whole": (NOISE.round(), 0),
    "three decimals": (NOISE.round(3), 3),
    "nine decimals": ((NOISE / 1000).round(9), 9),
    "a late finer value": (changed(NOISE.round(1), -1, 0.0625), 4),
    "missing": (changed(NOISE.round(2), slice(5, None, 7), np.nan), 2),
    "the largest that fits": (changed(NOISE.round(3), 9, -999_999.999), 3),
    "too large": (changed(NOISE.round(3), 9, 1_000_000.0), None),
    "one unrounded": (changed(NOISE.round(3), -1, 0.1 + 0.2), None),
    "infinite": (changed(NOISE.round(3), 300, np.inf), None),
    "tiny": (changed(NOISE.round(3), 300, 5e-324), None),
    "single precision": (NOISE.round(3).astype(np.float32).astype(float), None),
}


@pytest.fixture(scope="module", params=[False, True], ids=["fresh", "dense"])
def written(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("segment") / "samples.parquet"
    values = {name: column for name, (column, _) in COLUMNS.items()}
    write_segment(path, Batch(np.arange(ROWS), values, dict.fromkeys(values)), dense=request.param)
    return path, request.param


@pytest.mark.parametrize("span", [ALL_TIME, (3, 17), (32_765, 33_001)])
def test_every_value_comes_back_exactly(written, span):
    batches = list(read_segment(written[0], dict.fromkeys(COLUMNS), *span))
    for name, (values, _) in COLUMNS.items():
        found = np.concatenate([batch.values[name] for batch in batches])
        np.testing.assert_array_equal(found, values[max(0, span[0]) : span[1]], name)


def test_another_reader_finds_the_same_values(written):
    path, dense = written
    table = pq.read_table(path)
    for name, (values, decimals) in COLUMNS.items():
        column = table[f"value:{name}"]
        assert getattr(column.type, "scale", None) == (None if dense else decimals), name
        found = [np.nan if each is None else float(Decimal(each)) for each in column.to_pylist()]
        np.testing.assert_array_equal(found, values, name)


@pytest.mark.parametrize("dense", [False, True])
def test_no_changed_byte_gives_a_wrong_value(tmp_path, dense):
    values = {"a.b": NOISE[:1000].round(-2), "c": np.tile(NOISE[:5], 200)}
    path, units = tmp_path / "samples.parquet", dict.fromkeys(values)
    write_segment(path, Batch(np.arange(1000), values, units), dense=dense)
    sound, harmless = path.read_bytes(), 0
    for at in range(len(sound)):
        path.write_bytes(sound[:at] + (b"\0" if sound[at] else b"\x12") + sound[at + 1 :])
        with suppress(SegmentError):
            (batch,) = read_segment(path, units, *ALL_TIME)
            np.testing.assert_equal((batch.time_ns, batch.values), (np.arange(1000), values))
            harmless += 1
    assert harmless <= 8  # the file's first four bytes, and the checksums' mark


def test_reading_and_writing_leave_nothing_for_the_garbage_collector(written, tmp_path):
    """It seldom runs in a service, and cannot see the memory behind Arrow's objects."""

    def copy():
        for batch in read_segment(written[0], dict.fromkeys(COLUMNS), *ALL_TIME):
            write_segment(tmp_path / "copy.parquet", batch, dense=written[1])

    def footers():
        return sum(type(each) is pq.FileMetaData for each in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = footers()
        copy()
        assert footers() == before
    finally:
        gc.enable()
