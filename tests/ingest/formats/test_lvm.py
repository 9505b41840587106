import pytest

from spanwatch.core.errors import InputError
from spanwatch.core.times import parse_time
from spanwatch.ingest.formats import lvm
from tests.support.logger_files import fuzz, read_columns, units

NOON = parse_time("2025-07-01T12:00:00")
HEADER = (
    "LabVIEW Measurement|\nWriter_Version|2\nX_Columns|{}\nDate|2025/07/01\nTime|11:00:00\n***End_of_Header***|\n|\n"
)


def segment(rows, time="12:00:00.2500000000000000001", x0="0.0E+0", step="0.500000", samples="2|2", unit="µm/m"):
    return (
        f"Channels|2||\nSamples|{samples}|\nDate|2025/07/01|2025/07/01|\nTime|{time}|{time}|\nY_Unit_Label|{unit}|mm|\n"
        f"X_Dimension|Time|Time|\nX0|{x0}|{x0}|\nDelta_X|{step}|{step}|\n***End_of_Header***|||\n"
        f"X_Value|S1|gap\\2C west|Comment\n{rows}\n"
    )


def write(path, *segments, x_columns="No", separator="\t", mark="."):
    text = (HEADER.format(x_columns) + "".join(segments)).replace(".", mark).replace("|", separator)
    path.write_text(text, "cp1252", newline="\r\n")
    return path


def after_noon(*milliseconds):
    return [NOON + ms * 10**6 for ms in milliseconds]


@pytest.mark.parametrize(("separator", "mark"), ["\t.", "\t,", ",."])
def test_segments_have_their_own_starts(tmp_path, separator, mark):
    special = "***Start_Special***\n1|2|3\n***End_Special***\n"
    parts = [segment('|1.500|2|say "hi\n|NaN|4\n||6'), special, segment("|7|8", "12:01:00", x0="59.75")]
    path = write(tmp_path / "a.lvm", *parts, separator=separator, mark=mark)
    table, found = read_columns(lvm, path, timezone="-01:00")
    times = [time + 3600 * 10**9 for time in after_noon(250, 750, 1250, 60_000)]
    assert found == {"S1": (times, [1.5, None, None, 7]), "gap, west": (times, [2, 4, 6, 8])}
    assert (units(table), table.warnings) == ({"S1": "µm/m", "gap, west": "mm"}, [])


def test_x_counts_on_under_an_unchanged_stamp(tmp_path):
    path = write(tmp_path / "a.lvm", segment("0|1|2\n0.1|3|4"), segment("9|5|6", x0="9"), x_columns="One")
    assert read_columns(lvm, path)[1]["S1"] == (after_noon(250, 350, 9250), [1, 3, 5])


def test_absolute_x_is_utc_since_1904(tmp_path):
    path = write(tmp_path / "a.lvm", segment(f"{NOON // 10**9 + 2082844800}.5|1|2"), x_columns="One")
    assert read_columns(lvm, path, timezone="Europe/Berlin")[1]["S1"][0] == after_noon(500)


def test_a_slower_channel_ends_early(tmp_path):
    path = write(tmp_path / "a.lvm", segment("|1|2\n|3|\n|5|6\n|7|", samples="2|1"))
    assert read_columns(lvm, path)[1]["gap, west"] == (after_noon(250, 750), [2, 6])


@pytest.mark.parametrize(("step", "rate_hz"), [("0.000977", 1024), ("0.003333", 300), ("0.001200", 1 / 0.0012)])
def test_a_rounded_step_does_not_drift(tmp_path, step, rate_hz):
    time_ns, _ = read_columns(lvm, write(tmp_path / "a.lvm", segment("|1|2\n" * 101, step=step)))[1]["S1"]
    assert time_ns[-1] - time_ns[0] == round(100e9 / rate_hz)


def test_a_cut_off_last_line_is_left_out(tmp_path):
    path = write(tmp_path / "a.lvm", segment("|1.00|200.00\n|3.00|201.00"))
    path.write_bytes(path.read_bytes().rstrip())
    assert read_columns(lvm, path)[1]["gap, west"][1] == [200, 201]
    path.write_bytes(path.read_bytes()[:-4])
    table, found = read_columns(lvm, path)
    assert found["gap, west"][1] == [200]
    assert "cut off" in table.warnings[0]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([segment("|1|2\n|1x|2")], "line 19: '1x' is not a number"),
        ([segment("|1|2"), segment("|1|2", unit="mm/m")], "unit of 'S1' changes"),
        ([segment("|1|5|2|5")], "does not fit"),
        ([segment("|1|2", step="0")], "Delta_X"),
        ([segment("|1|2").replace("2025/07/01", "1904/01/01")], "--start"),
        ([], "X_Value"),
    ],
)
def test_refusals(tmp_path, parts, message):
    with pytest.raises(InputError, match=message):
        read_columns(lvm, write(tmp_path / "a.lvm", *parts, separator=","))


@pytest.mark.parametrize("x_columns", ["No", "One"])
def test_fuzz(tmp_path, x_columns):
    fuzz(lvm, write(tmp_path / "a.lvm", segment("0|1.5|2\n0.5|3|4"), segment("1|5|6", "12:01:00"), x_columns=x_columns))


@pytest.mark.parametrize(
    ("name", "column", "rows", "last", "start", "span_s"),
    [
        ("short", "Response (Trigger)", 10, 1.212775, "2013-02-19T09:51:40.727189064", 9 / 25600),
        ("multi_time_column", "Acceleration", 3, 0.467541, "2016-08-23T10:45:47.035255731", 2 / 51200),
        ("long_single_header_multi_ch", "m_2", 16384, 0.263686, "2013-08-30T09:18:17.725441", 16383 / 1024),
    ],
)
def test_real_files(real_data, name, column, rows, last, start, span_s):
    time_ns, values = read_columns(lvm, real_data / "lvm" / f"{name}.lvm")[1][column]
    assert (len(values), values[-1], time_ns[0]) == (rows, last, parse_time(start))
    assert time_ns[-1] - time_ns[0] == pytest.approx(span_s * 1e9, abs=1)
