from datetime import date

import pytest

from spanwatch.core.errors import InputError
from spanwatch.core.parsing.decoding import read_text
from spanwatch.core.parsing.tables import read_rows
from tests.support.text_files import ns, workbook


@pytest.fixture
def rows(tmp_path):
    def rows(content, **options):
        path = tmp_path / "stations.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_rows(path, ["name", "moment_knm"], ["prestress_kn", "found"], **options)

    return rows


@pytest.mark.parametrize(
    "content",
    [
        "name,moment_knm\nFeld Süd,1234.5\n",
        "Stations\r\n\r\nMoment [kNm];NAME;\r\n1.234,5;Feld Süd;\r\n;;\r\n".encode("cp1252"),
        "# checked\nName\tMoment\n-\tkNm\nFeld Süd\t1 234,5\nSumme\t9\n".encode("utf-16"),
        'name, moment_knm, remark\n"Feld Süd", "1,234.5", "two\nlines"\n',
        "name;moment_knm\nFeld Süd;1234,5 kNm\nname;moment_knm\n",
        workbook({"Notes": [["x"]], "Data": [["Title"], [None, "Name", "Moment (kNm)"], [None, "Feld Süd", 1234.5]]}),
        workbook({"Data": [["name", "moment_knm"], ["Feld Süd", "1234,5"]]}),
    ],
    ids=range(7),
)
def test_one_table_as_people_save_it(rows, content):
    [row] = rows(content)
    assert (row.text("name"), row.number("moment_knm"), row.optional_number("prestress_kn")) == (
        "Feld Süd",
        1234.5,
        None,
    )


def test_aliases_lines_and_other_columns(rows):
    [row] = rows("Title\n\nSchnitt;M [kNm];Remark\n7;1;fine\n", aliases={"name": ["Schnitt"], "moment_knm": ["M"]})
    assert (row.line, row.cells) == (4, {"name": "7", "moment_knm": "1", "Remark": "fine"})


@pytest.mark.parametrize("cell", [date(2025, 6, 30), "30.06.2025", "June 30, 2025", 45838])
def test_dates(rows, cell):
    [row] = rows(workbook({"Data": [["name", "moment_knm", "found"], ["a", 1, cell]]}))
    assert row.time_ns("found", "Europe/Berlin") == ns("2025-06-29T22:00")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("Title\nname,force\na,1\n", "line 2: the header lacks moment_knm"),
        ("name,Moment [MNm]\na,1\n", "line 1: .* is in MNm"),
        ("name,moment_knm,Prestress\n,kNm,MN\na,1,2\n", "is in MN"),
        ("name,moment_knm,prestres_kn\na,1,2\n", "Name it prestress_kn"),
        ("name,moment_knm,Moment [kNm]\na,1,2\n", "two columns"),
        ("name,moment_knm\na,1,5\n", "line 2: 3 cells stand under 2"),
        ("name;moment_knm\na;1.234\n", "line 2: .*Write 1.2340 or 1234"),
        ("name;moment_knm\na;12 MNm\n", "not a number"),
        ("name;moment_knm\na;\n", "line 2: moment_knm is empty"),
        ("name;moment_knm;found\na;1;01/02/2025\n", "order of day and month"),
        (workbook({"Data": [["name", "moment_knm"], ["a", "1,234"], ["b", 0.5]]}), "sheet Data, line 2: .*thousands"),
    ],
    ids=range(12),
)
def test_refusals(rows, content, message):
    with pytest.raises(InputError, match=f"stations.csv.*{message}"):
        [(row.number("moment_knm"), row.time_ns("found")) for row in rows(content)]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_as_editors_save_it(tmp_path, encoding, end):
    text = 'name = "Brücke – Süd"\nunit = "µm/m"\n'
    (path := tmp_path / "bridge.toml").write_bytes(text.replace("\n", end).encode(encoding))
    assert read_text(path) == text


@pytest.mark.parametrize(
    "name",
    [
        *(word.encode("gbk") for word in ("跨中", "1号墩", "梁")),
        "Опора".encode("cp1251"),
        "Träger".encode("cp850"),
        "Stütze".encode("cp850"),
        "Träger".encode() + b"\xe9",
        b"A\xff1",
    ],
)
def test_text_in_another_encoding_or_with_stray_bytes_is_refused_where_it_is_used(rows, name):
    with pytest.raises(InputError, match=r"line 2: name reads .*Save the table as UTF-8"):
        rows(b"name;moment_knm\n" + name + b";1\n")
    assert rows(b"name;moment_knm;remark\nA;1;" + name + b"\n")[0].text("name") == "A"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, "cp1252") for name in ("Größe", "„Überbau“ – Süd", "Maßänderung ±5\xa0°C", "travée créée", "Ø 12 µm")),
        ("跨中 ÆØÅ", "utf-8"),
    ],
)
def test_western_text_and_any_utf8_are_not_taken_for_garbled(rows, name, encoding):
    assert rows(f"name;moment_knm\n{name};1\n".encode(encoding))[0].text("name") == name.replace("\xa0", " ")
