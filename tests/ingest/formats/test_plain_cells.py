import random

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv

from spanwatch.config.files import FileSettings
from spanwatch.ingest.formats import lines, tokenizer
from spanwatch.ingest.formats.detect import read_tables
from spanwatch.ingest.formats.plain_cells import tokenize_plain

TYPES = {0: pa.binary(), 1: pa.float64(), 3: pa.int64(), 4: pa.float64()}


def by_pyarrow(data, separator, mark):
    table = csv.read_csv(
        pa.py_buffer(data),
        csv.ReadOptions(column_names=list("01234")),
        csv.ParseOptions(delimiter=separator),
        csv.ConvertOptions(
            column_types={str(index): kind for index, kind in TYPES.items()},
            include_columns=list(map(str, TYPES)),
            null_values=[""],
            decimal_point=mark,
        ),
    )
    return {index: table[str(index)] for index in TYPES}


def comparable(columns):
    return {index: [None if each != each else each for each in column.to_pylist()] for index, column in columns.items()}


def plain_text(rng, rows, separator, mark):
    def digits(most):
        return "".join(rng.choices("0123456789", k=rng.randint(1, most)))

    def whole():
        return rng.choice(["", "-"]) + digits(7)

    def number():
        missing, exponent = rng.choice(["", "nan", "NaN", '"NAN"']), rng.choice(["", "", "e-05", "E+1", "e003"])
        return rng.choice([missing, whole(), whole() + mark + digits(12) + exponent, whole() + mark + digits(3)])

    def text():
        return rng.choice(["2025-06-30 14:00:00", f'"a{separator}b"', "µ", '""', ""])

    end = rng.choice(["\n", "\r\n"])
    return "".join(separator.join([text(), number(), text(), whole(), number()]) + end for _ in range(rows)).encode()


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", "."), ("|", ",")])
def test_plain_text_is_cut_as_pyarrow_cuts_it(separator, mark):
    data = plain_text(random.Random(separator), 5000, separator, mark)
    assert comparable(tokenize_plain(data, 5000, 5, TYPES, separator, mark)) == comparable(
        by_pyarrow(data, separator, mark)
    )


def test_damaged_text_is_left_to_pyarrow_or_cut_as_by_it():
    rng, taken = random.Random(1), 0
    for _ in range(4000):
        data = bytearray(plain_text(rng, 3, ",", "."))
        at = rng.randrange(len(data) - 1)
        data[at : at + rng.randint(0, 2)] = rng.choice(
            [b"", b"123456789", *(bytes([each]) for each in b',."-+e \r\n\0')]
        )
        rows = data.count(b"\n")
        if (found := tokenize_plain(bytes(data), rows, 5, TYPES, ",", ".")) is not None:
            taken += 1
            expected = by_pyarrow(bytes(data), ",", ".")
            assert comparable(found) == comparable(expected), data
    assert 400 < taken < 3000


@pytest.mark.parametrize(
    "cell",
    ["-", "1.", ".5", "+1", " 1", "NA", "nano", '"NAN', "1.2.3", '"1"', "1e", "1e+", "1e0001", "1e99", "1e1.5", "e1"],
)
def test_other_numbers_are_left_to_pyarrow(cell):
    assert tokenize_plain(f"t,{cell},,1,2\n".encode(), 1, 5, TYPES, ",", ".") is None


@pytest.mark.parametrize("cell", ["1e3", "1.0", "1234567890123456"])
def test_a_column_of_whole_numbers_takes_no_others(cell):
    assert tokenize_plain(f"t,1,,{cell},2\n".encode(), 1, 5, TYPES, ",", ".") is None


def test_a_file_reads_the_same_with_it_when_a_decimal_mark_first_shows_late(tmp_path, monkeypatch):
    values = np.concatenate([np.arange(3000.0), np.arange(3000) + 0.25])
    cells = (f"{value:.0f}" if value.is_integer() else f"{value:.2f}".replace(".", ",") for value in values)
    rows = (f"{1_750_000_000 + second};{cell}\n" for second, cell in enumerate(cells))
    (path := tmp_path / "late.csv").write_text("time;S1\n" + "".join(rows))
    monkeypatch.setattr(lines, "CHUNK_BYTES", 4000)
    monkeypatch.setattr(tokenizer, "_WORTH_COMPILING_BYTES", 0)
    (table,) = read_tables(path, FileSettings())
    blocks = list(table.read(["S1"], True))
    np.testing.assert_array_equal(np.concatenate([block.values["S1"] for block in blocks]), values)
    assert np.concatenate([block.time_ns for block in blocks]).tolist() == [
        (1_750_000_000 + second) * 10**9 for second in range(6000)
    ]
