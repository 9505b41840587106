"""TOA5 and catman text, growing files, and the real text files."""

import csv
import random

import pytest

from spanwatch.config.files import FileSettings
from spanwatch.core.errors import InputError
from spanwatch.ingest.formats.detect import open_growing
from tests.support.text_files import CATMAN, TOA5, Contents, ns, read_file, reader_in

START = ns("2025-06-30T12:00:00")


def test_toa5(tmp_path):
    contents = reader_in(tmp_path)(TOA5, timezone="Europe/Berlin")
    assert contents.formats == ["Campbell TOA5"]
    assert contents.units == {"RECORD": "RN", "S1": "microstrain", "T(1)": "degC", "Note": None}
    assert (contents.values["S1"], contents.values["T(1)"]) == ([1.234, None, None], [None, 21.5, 21.75])
    assert contents.times["S1"] == [START - 10**7, START, START + 10**7]


def test_joined_toa5_files_must_agree(tmp_path):
    read = reader_in(tmp_path)
    assert read(TOA5 + TOA5.replace("Std.12", "Std.13")).values["RECORD"] == [7, 8, 0] * 2
    with pytest.raises(InputError, match="line 9: a new header"):
        read(TOA5 + TOA5.replace('"S1","T(1)"', '"T(1)","S1"'))


def test_catman_channels_follow_the_clock_of_their_rate(tmp_path):
    contents = reader_in(tmp_path)(CATMAN.encode("cp1252"), timezone="Europe/Berlin")
    fast, slow = [START, START + 10**7, START + 2 * 10**7], [START, START + 10**9]
    assert contents.values == {"S1 CH=1": [1.5, None, -2.125], "Summe": [3, 4, 5], "Temperatur Süd CH=2": [20.25, 20.5]}
    assert contents.times == {"S1 CH=1": fast, "Summe": fast, "Temperatur Süd CH=2": slow}
    assert (contents.formats, contents.warnings) == (["catman text"], [])


def test_catman_without_a_time_channel_counts_by_dt(tmp_path):
    text = "HBM_CATMAN_DATAFILE_40\n\nCHANNELS: 1\nSEPARATOR: 9\n\n"
    text += "S1\nmm\nT0 =30.06.2025 12:00:00\ndt =2,5 ms\n\n1\t\n2\t\n"
    assert reader_in(tmp_path)(text).times == {"S1": [START, START + 2_500_000]}


def test_following_a_file_as_it_grows_gives_what_reading_it_whole_does(tmp_path):
    walls = ["01:50", "02:10", "02:30", "02:50", "02:10", "02:30", "02:50", "03:10"]
    body = "".join(f'"2025-10-26 {wall}:00",{n},{n}23.5,20,""\r\n' for n, wall in enumerate(walls))
    data, path, rng = (TOA5.split('"2025')[0] + body).encode(), tmp_path / "log.dat", random.Random(1)
    followed, position, size = Contents(), None, 150
    while size < len(data):
        size += rng.randint(1, 30)
        path.write_bytes(data[:size])
        for blocks, reached in open_growing(path, FileSettings(timezone="Europe/Berlin")).follow(["S1"], position):
            position = reached
            for block in blocks:
                followed.add(block)
    assert followed.values == {"S1": [100 * n + 23.5 for n in range(8)]}
    assert followed.times["S1"] == [ns("2025-10-25T23:50") + n * 1200 * 10**9 for n in range(8)]
    assert position.offset == len(data)


def test_a_finished_file_gives_its_unended_last_line_but_stays_before_it(tmp_path):
    path, done = tmp_path / "log.csv", "time,S1\n1751292000,1\n"
    path.write_text(done + "1751292001,2")
    steps = list(open_growing(path, FileSettings()).follow(["S1"], None, finished=True))
    assert [(blocks[0].values["S1"].tolist(), at.offset) for blocks, at in steps] == [
        ([1], len(done)),
        ([2], len(done)),
    ]


# File, separator, lines above the readings, a column by name and place, rows, first time.
REAL = [
    ("campbell/TOA5_TOB1_full10_2026_02_19_0946.dat", ",", 4, "temp(1)", 8, 200, "2026-02-19T09:46:00.005"),
    ("campbell/TOA5_TOB3_long19_2026_02_19_0946.dat", ",", 4, "rand", 16, 199, "2026-02-19T09:46:09.005"),
    ("campbell/test_raw_SlimTableMem1.txt", ",", 4, "Temperature_Avg", 4, 1151, "2019-05-26T12:00"),
    ("german_csv/example_InSituInc_Aquatroll.csv", ";", 71, "Temperature (C)", 3, 1892, "2014-03-19T16:05:22"),
    ("german_csv/example_Ori_MLog_1.csv", ";", 1, "Temp [C]", 4, 1570, "2013-05-08T11:50"),
    (
        "nibelungen/LVU_displacement_temp_2023-08-11_31d.csv",
        ",",
        1,
        "E_plus_445LVU_HS--o-_Avg1",
        1,
        4281,
        "2023-08-11T08",
    ),
    ("nibelungen/dashboard_export_E+080DU.csv", ",", 1, "E+080DU_HSN-u-_d10", 1, 2007, "2024-04-30T17:30"),
    ("nibelungen/temps_2023-08-11_33d.csv", ",", 1, "E_plus_040TU_HS--u-_Avg1", 7, 4569, "2023-08-11T08"),
    ("openlab/MD_2025_05_06_09_08_25.txt", "\t", 36, "LWA_4 CH=45", 13, 14739, "2025-05-06T08:43:51"),
    ("openlab/MD_2025_05_06_12_05_10.txt", "\t", 37, "DMS_1 CH=4", 1, 10398, "2025-05-06T11:30:30"),
    ("unibw/air_temperature_ref_load_01.csv", ",", 1, "Air Temperature (°C)", 1, 719, "2022-04-11T08:36:25.984"),
    ("unibw/ref_support_load_01_DMS_CN_100Hz.csv", ",", 1, "DMS_CN (um/m)", 1, 72000, "2022-11-04T08:36:24.897"),
]


@pytest.mark.parametrize(("name", "separator", "skipped", "column", "place", "rows", "start"), REAL)
def test_real_files_against_the_csv_module(real_data, name, separator, skipped, column, place, rows, start):
    with (real_data / name).open(encoding="latin-1", newline="") as stream:
        cells = [row[place] for row in list(csv.reader(stream, delimiter=separator))[skipped:] if row]
    expected = [None if cell in ("", "NAN", "-1000000") else float(cell.replace(",", ".")) for cell in cells]
    contents = read_file(real_data / name)
    assert len(expected) == rows
    assert contents.values[column] == expected
    assert contents.times[column][0] == ns(start)
    assert contents.times[column] == sorted(set(contents.times[column]))
    assert all("holds text" in warning for warning in contents.warnings)
