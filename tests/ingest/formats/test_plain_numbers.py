"""Against Python's `float`, which always gives the nearest."""

import math
import random
from decimal import ROUND_DOWN, ROUND_UP, Context, Decimal

import numpy as np
import pyarrow as pa
import pytest

from spanwatch.ingest.formats.plain_cells import tokenize_plain


def read(*cells):
    found = tokenize_plain("".join(f"{cell}\n" for cell in cells).encode(), len(cells), 1, {0: pa.float64()}, ",", ".")
    return found and found[0].to_pylist()


def spread(count, lowest, highest):
    rng = np.random.default_rng(1)
    return (rng.normal(size=count) * 10 ** rng.uniform(lowest, highest, count)).tolist()


@pytest.mark.parametrize("form", ["{!r}", "{:.18e}", "{:.5E}", "{:.0e}", "{:.17g}"])
def test_floats_as_programs_write_them_come_back_to_the_last_bit(form):
    cells = [form.format(value) for value in spread(20_000, -30, 12) + spread(5000, 30, 60)]
    assert read(*cells) == [float(cell) for cell in cells]


def test_numbers_as_near_to_a_tie_as_19_digits_get_are_rounded_the_right_way():
    exact, cells = Context(prec=400), []
    for value in spread(10_000, -30, 6):
        tie = exact.divide(exact.add(Decimal(value), Decimal(math.nextafter(value, math.inf))), 2)
        cells += [f"{Context(prec=19, rounding=way).plus(tie):e}" for way in (ROUND_DOWN, ROUND_UP)]
    values = read(*cells)
    assert values == [float(cell) for cell in cells]
    assert all(down != up for down, up in zip(values[::2], values[1::2], strict=True))


def test_any_run_of_digits_is_read_as_python_reads_it_unless_it_is_too_long():
    rng = random.Random(1)
    for _ in range(3000):
        significant = rng.choice("123456789") + "".join(rng.choices("0123456789", k=rng.randint(0, 26)))
        digits = "0" * rng.randint(1, 12) + significant
        at = rng.randint(1, min(10, len(digits) - 1))
        cell = f"{digits[:at]}.{digits[at:]}"
        assert read(cell) == ([float(cell)] if len(significant) <= 19 else None), cell


@pytest.mark.parametrize("cell", ["9007199254740993", "4503599627370497.5", "1e23", "18446744073709551617"])
def test_a_tie_and_what_64_bits_cannot_hold_are_not_guessed_at(cell):
    assert read(cell) is None


@pytest.mark.parametrize("cell", ["9999999999999999999", "0e0", "0.000000000000000000000", "1e64", "-1e-64"])
def test_the_ends_of_the_range(cell):
    assert read(cell) == [float(cell)]


def test_no_other_byte_passes_for_a_digit_among_eight():
    for stranger in set(range(256)) - set(b"0123456789eE"):
        for before in range(9):
            line = b"0." + b"1" * before + bytes([stranger]) + b"1" * (9 - before) + b"\n"
            assert tokenize_plain(line, 1, 1, {0: pa.float64()}, ",", ".") is None, line
