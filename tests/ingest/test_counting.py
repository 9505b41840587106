from contextlib import closing

import numpy as np
import rainflow

from spanwatch.ingest import counting


def test_cycles_that_went_to_disk_come_back_in_pieces(monkeypatch):
    monkeypatch.setattr(counting, "_BYTES_IN_MEMORY", 160)
    monkeypatch.setattr(counting, "_BYTES_AT_ONCE", 160)
    signal = np.random.default_rng(1).normal(size=1000)
    with closing(counting.SpooledCount(0.5)) as counted:
        for part in np.array_split(signal, 7):
            counted.add(part)
        tables = list(counted.tables())
    found = sorted(pair for ranges, _, counts in tables for pair in zip(ranges, counts, strict=True))
    assert len(tables) > 20
    assert found == sorted((size, count) for size, _, count, *_ in rainflow.extract_cycles(signal) if size >= 0.5)
