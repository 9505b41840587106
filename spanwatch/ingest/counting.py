"""Counts a record whose cycles would not fit into memory."""

from collections.abc import Iterator
from dataclasses import replace
from tempfile import SpooledTemporaryFile

import numpy as np

from spanwatch.analysis.counting.rainflow import Cycles, count_cycles, join
from spanwatch.core.arrays import Floats

_BYTES_IN_MEMORY = 2**24
_BYTES_AT_ONCE = 16 * 50_000  # a cycle is two floats


class SpooledCount:
    """Closed cycles go to a temporary file, and only the residues stay in memory. Add all values, then read."""

    def __init__(self, gate: float) -> None:
        self._gate = gate
        self._closed = SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        self._residues: list[Cycles] = []

    def add(self, values: Floats) -> None:
        cycles = count_cycles(values, self._gate)
        self._closed.write(cycles.closed.tobytes())
        self._residues.append(replace(cycles, closed=np.empty((0, 2))))

    def tables(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        """`Cycles.table` in pieces, none of them empty."""
        self._closed.seek(0)
        while data := self._closed.read(_BYTES_AT_ONCE):
            yield Cycles(np.frombuffer(data).reshape(-1, 2), np.empty(0)).table()
        if len((rest := join(self._residues, self._gate).table())[0]):
            yield rest

    def is_finite(self) -> bool:
        with np.errstate(over="ignore"):
            return all(np.isfinite(table).all() for table in self.tables())

    def close(self) -> None:
        self._closed.close()
