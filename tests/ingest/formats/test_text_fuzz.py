"""Whatever happens to a file, reading it ends in readings or in an `InputError`."""

import gzip
import random
from contextlib import suppress

import pytest

from spanwatch.core.errors import InputError
from spanwatch.core.parsing.tables import read_rows
from tests.support.text_files import CATMAN, TOA5, reader_in, workbook, zipped

WIDE = (
    "Brücke\nDatum;Zeit;S1 [mm];T\n26.10.2025;02:59:59,5;1.234,5;20\n26.10.2025;02:00:00;NAN;21\n26.10.2025;03:00;2;3\n"
)
SAMPLES = {
    "wide": WIDE.encode(),
    "utf-16": WIDE.encode("utf-16"),
    "long": b'time,channel,value,unit\n"30 Jun 2025, 14:00",a,1,mm\n6/30/2025 2:00 PM,b,2,K\n2025-06-30,a,3,mm\n',
    "spaces": b"# start: 2025-06-30 14:00:00\n# t [s]  a  b\n0.0  1  2\n0.5  3e2  4\n1.0  5  6\n",
    "numeric": b"timestamp\tx\tTime 2\ty\n1751292000.5\t1\t45838.50001\t1\n1751292001\t2\t45838.6\t2\n",
    "toa5": TOA5.encode(),
    "catman": CATMAN.encode("cp1252"),
    "gzip": gzip.compress(WIDE.encode(), mtime=0),
    "zip": zipped({"a.csv": WIDE.encode()}),
    "xlsx": workbook({"Data": [["time", "T"], [45838.50001, "1,5"], [45838.6, 2]]}),
}
PIECES = [
    *(bytes([code]) for code in b'\0\r\n\t ",;.-+:#/e09\xff\xc3\x1f'),
    b"9" * 25,
    b"1e999",
    "²٣İſ".encode(),
    b"\n\n",
]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 4, 10])):
        start = rng.randrange(len(data) + 1)
        source = rng.randrange(len(data) + 1)
        piece = rng.choice([b"", rng.choice(PIECES), rng.choice(PIECES), data[source : source + 30], rng.randbytes(1)])
        data[start : start + rng.choice([0, 1, 1, 3, 20, 10**6 * (rng.random() < 0.2)])] = piece
    return bytes(data)


def survives(data, folder):
    """Whether anything was read."""
    contents = None
    for with_time in (True, False):
        with suppress(InputError):
            contents = reader_in(folder)(data, with_time, timezone="Europe/Berlin")
    with suppress(InputError):
        for row in read_rows(folder / "log.dat", ["T"], ["datum", "s1_mm"]):
            row.optional_number("s1_mm"), row.number("T"), row.time_ns("datum")
    return contents is not None


@pytest.mark.parametrize("name", SAMPLES)
def test_mutations_cause_no_traceback(name, tmp_path):
    rng = random.Random(name)
    assert survives(SAMPLES[name], tmp_path)
    outcomes = [survives(mutated(SAMPLES[name], rng), tmp_path) for _ in range(80)]
    assert not all(outcomes)
