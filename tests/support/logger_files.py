"""Writers of small logger files, and checks that the readers of several formats share."""

import random
import struct
import tracemalloc

import numpy as np

from spanwatch.config.files import FileSettings
from spanwatch.core.errors import InputError


def read_columns(module, path, with_time=True, **settings):
    """The table, and for each column its times and values."""
    with path.open("rb") as stream:
        assert module.recognises(stream.read(65536))
    table = module.open_table(path, FileSettings(**settings))
    found = {column.name: ([], []) for column in table.columns}
    for block in table.read(list(found), with_time):
        assert (block.time_ns is not None) == with_time
        for name, values in block.values.items():
            assert values.dtype == np.float64
            assert not np.isinf(values).any()
            found[name][1].extend(None if np.isnan(value) else value for value in values.tolist())
            if with_time:
                assert block.time_ns.dtype == np.int64
                assert len(block.time_ns) == len(values)
                found[name][0].extend(block.time_ns.tolist())
    return table, found


def units(table):
    return {column.name: column.unit for column in table.columns}


def fuzz(module, path, runs=250):
    """Damaged copies of a good file are read or refused, in little memory and with no other kind of error."""
    good, rng, refused = path.read_bytes(), random.Random(7), 0
    read_columns(module, path)
    tracemalloc.start()
    try:
        for _ in range(runs):
            data = bytearray(good)
            for _ in range(rng.randint(1, 3)):
                at = rng.randrange(len(data))
                patch = rng.choice(
                    [rng.randbytes(1), rng.randbytes(8), b"\xff\xff\xff\x7f", b"\0\0", b"9", b",", b"\n"]
                )
                data[at : at + (len(patch) if rng.random() < 0.9 else 0)] = patch
            path.write_bytes(data[: rng.randrange(len(data))] if rng.random() < 0.2 else data)
            try:
                if module.recognises(path.read_bytes()):
                    read_columns(module, path, timezone="Europe/Berlin")
            except InputError as error:
                assert path.name in str(error)
                refused += 1
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
    assert 0 < refused < runs


def counted(text, layout="<H"):
    data = text.encode("cp1252")
    return struct.pack(layout, len(data)) + data
