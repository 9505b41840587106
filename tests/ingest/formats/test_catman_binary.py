import struct

import numpy as np
import pytest

from spanwatch.core.errors import InputError
from spanwatch.core.times import parse_time
from spanwatch.ingest.formats import catman_binary
from tests.support.logger_files import counted, fuzz, read_columns, units

NOON = parse_time("2025-07-01T12:00:00")


def write(path, channels, size=8, start_day=45839.5):
    """Each channel is name, unit, step in ms and values."""
    head = counted("comment") + counted(" ") * 32 + struct.pack("<H", len(channels)) + bytes(8 + 4 * len(channels))
    data = b""
    for number, (name, unit, step_ms, values) in enumerate(channels):
        extension = struct.pack("<dd124xB7x", start_day, step_ms, {8: 0, 4: 1, 2: 2}[size])
        head += struct.pack("<HI", number, len(values)) + counted(name) + counted(unit) + counted("")
        head += struct.pack("<HHdI", 0, 8, start_day + 1, 148) + extension + b"\0\0\1" + bytes(10)
        head += counted("formula") + counted("sensor", "<I")
        if size == 2:
            steps = (np.array(values) - min(values)) / (np.ptp(values) or 1) * 32767
            data += struct.pack("<dd", min(values), max(values)) + steps.round().astype("<u2").tobytes()
        else:
            data += np.array(values, f"<f{size}").tobytes()
    path.write_bytes(struct.pack("<HI", 5012, len(head) + 16) + head + bytes(10) + data)
    return path


TWO_RATES = [
    ("Zeit  1 - Standardmessrate", "s", 100, [0, 0.1, 0.2, 0.3]),
    ("DMS_1", "µm/m", 100, [0, 32767, 5, 7]),
    ("dead", "mm", 100, [-1e6] * 4),
    ("Time  2", "s", 200, [60, 60.2]),
    ("T", "°C", 200, [20.5, 21]),
]


@pytest.mark.parametrize("size", [2, 4, 8])
def test_each_size_of_value_with_two_sample_rates(tmp_path, monkeypatch, size):
    monkeypatch.setattr(catman_binary, "BLOCK_ROWS", 3)
    table, found = read_columns(catman_binary, write(tmp_path / "a.bin", TWO_RATES, size), timezone="Europe/Berlin")
    start = NOON - 7200 * 10**9
    fast = [start + i * 10**8 for i in range(4)]
    assert found == {
        "DMS_1": (fast, [0, 32767, 5, 7]),
        "dead": (fast, [None] * 4),
        "T": ([start + 600 * 10**8, start + 602 * 10**8], [20.5, 21]),
    }
    assert (units(table), table.warnings) == ({"DMS_1": "µm/m", "dead": "mm", "T": "°C"}, [])


def test_pauses_between_bursts_are_kept(tmp_path):
    bursts = [("Time", "s", 10, [0, 0.01, 5000, 5000.01]), ("S", "mm", 10, [1, 2, 3, 4])]
    path = write(tmp_path / "a.bin", bursts)
    assert read_columns(catman_binary, path)[1]["S"][0] == [NOON + ms * 10**6 for ms in (0, 10, 5000000, 5000010)]
    with pytest.raises(InputError, match="8 bytes a value"):
        read_columns(catman_binary, write(path, bursts, size=2))


def test_a_missing_start_can_be_given(tmp_path):
    path = write(tmp_path / "a.bin", [("S", "mm", 10, [1, 2])], start_day=0)
    with pytest.raises(InputError, match="--start"):
        read_columns(catman_binary, path)
    assert read_columns(catman_binary, path, start="2025-07-01T12:00:00")[1]["S"][0] == [NOON, NOON + 10**7]


def test_overflow_marks_among_two_byte_values_are_reported(tmp_path):
    table, found = read_columns(catman_binary, write(tmp_path / "a.bin", [("S", "mm", 10, [1, -1e6])], size=2))
    assert found["S"][1][1] is None
    assert "resolution" in table.warnings[0]


def test_every_truncation_is_refused(tmp_path):
    path = write(tmp_path / "a.bin", TWO_RATES[:2])
    whole = path.read_bytes()
    for length in range(8, len(whole), 3):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="damaged or incomplete"):
            read_columns(catman_binary, path)


@pytest.mark.parametrize("size", [2, 4])
def test_fuzz(tmp_path, size):
    fuzz(catman_binary, write(tmp_path / "a.bin", TWO_RATES, size))


@pytest.mark.parametrize(
    ("pattern", "column", "rows", "first", "start", "span_ms"),
    [
        # First values as APReader 1.1.3 gives them.
        ("2byte*", "poti5k", 100, 0.65017971, "2022-04-12T13:32:09", 330),
        ("4byte*", "poti5k", 100, 0.61049551, "2022-04-12T13:31:47", 330),
        ("8byte*", "poti5k", 100, 0.59202677, "2022-04-12T13:31:23", 330),
        ("Example*", "TE037", 12164, 0.85333334, "2021-11-04T13:39:11", 608150),
    ],
)
def test_real_files(real_data, pattern, column, rows, first, start, span_ms):
    table, found = read_columns(catman_binary, *(real_data / "catman_bin").glob(pattern))
    time_ns, values = found[column]
    assert (len(values), values[0], table.warnings) == (rows, pytest.approx(first, abs=1e-8), [])
    assert (time_ns[0], time_ns[-1] - time_ns[0]) == (parse_time(start), span_ms * 10**6)
