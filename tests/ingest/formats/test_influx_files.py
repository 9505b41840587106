import pytest

from spanwatch.core.errors import InputError
from spanwatch.core.times import parse_time
from spanwatch.ingest.formats import influx_csv, line_protocol
from tests.support.logger_files import fuzz, read_columns, units

NOON = parse_time("2025-07-01T12:00:00")
FLUX = """\
#group,false,false,true,false,false,true,true,true
#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string
#default,_result,,,,,,,
,result,table,_start,_time,_value,_field,_measurement,site
,,0,2025-01-01T00:00:00Z,2025-07-01T12:00:00.000000001Z,1.5,S1,deck,"a,b"
,,0,2025-01-01T00:00:00Z,2025-07-01T14:00:01+02:00,,S1,deck,"a,b"
,,1,2025-01-01T00:00:00Z,2025-07-01T12:00:00Z,-2,S2,deck,"a,b"

#group,false,false,false,false,true,true
#datatype,string,long,dateTime:RFC3339,string,string,string
#default,_result,,,,,
,result,table,_time,_value,_field,_measurement
,,2,2025-07-01T12:00:00Z,fine,state,deck

#group,false,false,false,false,true,true,true,true
#datatype,string,long,dateTime:RFC3339,long,string,string,string,string
#default,_result,,,,value,,,
,result,table,_time,_value,_field,_measurement,sensor,unit
,,3,2025-07-01T12:00:00Z,21,,air,T1,°C
"""


def write(tmp_path, text):
    path = tmp_path / "a.txt"
    path.write_text(text, "utf-8", newline="\r\n")
    return path


def without_annotations(text):
    return "".join(line for line in text.replace("21,,", "21,value,").splitlines(True) if not line.startswith("#"))


@pytest.mark.parametrize(
    "text", [FLUX, without_annotations(FLUX), "Export\nof July\n" + FLUX.replace("#group", '"#group"')]
)
def test_flux_tables_with_different_columns(tmp_path, text):
    table, found = read_columns(influx_csv, write(tmp_path, text), timezone="Europe/Berlin")
    assert found == {"S1": ([NOON + 1, NOON + 10**9], [1.5, None]), "S2": ([NOON], [-2]), "T1": ([NOON], [21])}
    assert units(table)["T1"] == "°C"


@pytest.mark.parametrize(
    "text",
    [
        "#group,false,false,false,true,false,false\n#datatype,string,long,dateTime:RFC3339,string,double,double\n"
        ",result,table,_time,_measurement,S1,S2\n,,0,2025-07-01T12:00:00Z,deck,1,2\n",
        f"#datatype measurement,tag,double,long,dateTime:number\nm,site,S1,S2,time\ndeck,a,1,2,{NOON}\n",
    ],
)
def test_pivoted_and_extended_csv(tmp_path, text):
    assert read_columns(influx_csv, write(tmp_path, text))[1] == {"S1": ([NOON], [1]), "S2": ([NOON], [2])}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FLUX + "\n#datatype,string,string\n,error,reference\n,out of memory,\n", "line 23: .*out of memory"),
        (FLUX.replace("1.5,", "1,5,"), "line 5: the row does not have 9 cells"),
        (FLUX.replace("14:00:01", "25:00:01"), "line 6: .* is not a time"),
        (FLUX.replace("_time,", "_stop,"), "no times"),
    ],
)
def test_csv_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_columns(influx_csv, write(tmp_path, text))


def test_flux_tables_that_differ_in_nothing_exported_are_not_mixed(tmp_path):
    text = ",result,table,_time,_value\n,,0,2025-07-01T12:00:00Z,1\n,,1,2025-07-01T12:00:00Z,2\n"
    assert [values for _, values in read_columns(influx_csv, write(tmp_path, text))[1].values()] == [[1], [2]]


@pytest.mark.parametrize("unit_ns", [1, 10**3, 10**6, 10**9])
def test_line_protocol_in_any_precision(tmp_path, unit_ns):
    stamp = NOON // unit_ns
    text = f'# DDL\nCREATE DATABASE b WITH NAME autogen\n# DML\nd S1=1,S2=-7999,n="x" {stamp}\nd S1=2i {stamp + 1}\n'
    _, found = read_columns(line_protocol, write(tmp_path, text), timezone="Europe/Berlin")
    assert found == {"S1": ([NOON, NOON + unit_ns], [1, 2]), "S2": ([NOON], [None])}


def test_series_are_named_apart(tmp_path):
    lines = ["d,sensor=A,unit=mm value=1", "d,sensor=B strain=2", "d,side=n S=3", "d,side=s S=4"]
    table, found = read_columns(line_protocol, write(tmp_path, "\n".join(lines)), with_time=False)
    assert units(table) == {"A": "mm", "strain (B)": None, "S@d,side=n": None, "S@d,side=s": None}
    assert [values for _, values in found.values()] == [[1], [2], [3], [4]]
    assert "full names" in table.warnings[0]


@pytest.mark.parametrize("last", ["d S=", "d S=2", "d S=25 17513"])
def test_a_cut_off_point_is_left_out(tmp_path, last):
    table, found = read_columns(line_protocol, write(tmp_path, f"d S=1 {NOON}\n{last}"))
    assert found == {"S": ([NOON], [1])}
    assert "line 2: the last line is cut off" in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"d S=1 {NOON}\nd S=1 {NOON // 1000}\n", "one precision"),
        ("d S=1 5\n", "--time-unit"),
        ("d S=1\n", "no time stamp"),
        (f"d S=1 {NOON}\nd S=1,5 {NOON}\n", r"a\.txt, line 2"),
    ],
)
def test_line_protocol_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_columns(line_protocol, write(tmp_path, text))


@pytest.mark.parametrize("text", [b"Logger id=5\ntime,S1\n1,2\n", b"time,S1 CH=4\n1,2\n", b"time,result,value\n", b""])
def test_other_text_is_not_claimed(text):
    assert not line_protocol.recognises(text)
    assert not influx_csv.recognises(text)


def test_fuzz(tmp_path):
    fuzz(influx_csv, write(tmp_path, FLUX))
    fuzz(line_protocol, write(tmp_path, f'd,sensor=A value=1.5,n="x" {NOON}\n' * 5))
