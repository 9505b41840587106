import openpyxl
import pytest
from pydantic import ValidationError

from spanwatch.config.corrosion.girder import Girder
from tests.support.girders import BOX, box

HEADER = "name,x_m,tendon_depth_m,dead_knm,udl_min_knm,udl_max_knm,tandem_min_knm,tandem_max_knm"
ROW = "pier,40,0.25,-42000,-8000,1000,-3000,400"


def load(folder, text, stations="s.csv"):
    (folder / "s.csv").write_text(text)
    return Girder.model_validate(BOX | {"stations": stations}, context={"folder": folder})


@pytest.mark.parametrize(
    ("station", "girder", "message"),
    [
        ({"dead_knm": None}, {}, "station 'pier': `dead_knm` is missing"),
        ({}, {"f_ck_mpa": None}, "`f_ctm_mpa` or `f_ck_mpa` is missing"),
        ({}, {"rules": "2011"}, "beta_R"),
        ({"udl_knm": None, "tandem_knm": None, "traffic_knm": [0, 1]}, {}, "Give `udl_knm` and `tandem_knm`"),
        ({"traffic_knm": [0, 1]}, {}, "not both"),
        ({"udl_knm": None}, {}, "`tandem_knm` needs `udl_knm`"),
        ({"udl_knm": [1, 0]}, {}, "lower value first"),
        ({"external_depth_m": None}, {}, "needs `external_depth_m`"),
        ({"tendon_depth_m": 250}, {}, "outside the section"),
        ({"top_rebar_depth_m": 2.34}, {}, "Measure it from the top"),
        ({}, {"inertia_m4": 5e8}, "Check the units"),
        ({}, {"tendon_area_cm2": 30_000}, "Check the units"),
        ({}, {"tendon_stress_mpa": 1500}, "above `f_p02_mpa`"),
        ({}, {"rebar_grade": None}, "the bars need"),
        ({}, {"web_width_m": None}, "needs `web_width_m`"),
        ({}, {"deck": None}, "need `deck` and `surfacing_mm`"),
        ({}, {"gradients_k": [5, 8]}, "negative gradient"),
        ({}, {"construction_joints_m": [99]}, "not between the stations"),
        ({}, {"gauges": {"S1": {"station": "peer", "knm_per_unit": 1}}}, "no station is called 'peer'"),
        ({}, {"target_traffic": {"lorries_per_day": 30_000, "traffic": "local", "lanes_each_way": 2}}, "under 20000"),
    ],
)
def test_mistakes_are_named(station, girder, message):
    with pytest.raises(ValidationError, match=message):
        box(station, **girder)


def test_the_year_of_the_rules_needs_no_quotes():
    assert box(rules=2023) == box(rules="2023")


def test_station_names_are_unique():
    with pytest.raises(ValidationError, match="two stations are called 'pier'"):
        box({}, {"x_m": 50})


def test_the_minimum_area_belongs_to_the_rules_of_2023():
    declared = {"tendons_per_web": 3, "tendons_pass_warning_stations": True, "structural_reserves": True}
    with pytest.raises(ValidationError, match="has a minimum residual area"):
        box(rules="2011", concrete_strength_mpa=24, minimum_residual=declared)


def test_a_station_overrides_its_girder():
    (station,) = box({"f_y_mpa": 500, "tendons": 12, "external_force_kn": 0}, external_force_kn=9).full_stations
    assert (station.f_y_mpa, station.rebar_grade, station.tendons, station.height_m) == (500, None, 12, 2.4)
    assert station.external_force_kn == 0


def test_the_fingerprint_covers_the_table(tmp_path):
    before = load(tmp_path, f"{HEADER},Remarks\n{ROW},checked\n")
    assert before.stations[0].udl_knm == (-8000, 1000)
    assert before.fingerprint() != load(tmp_path, f"{HEADER}\n{ROW.replace('42000', '42001')}\n").fingerprint()


def test_a_german_export_with_its_own_headings(tmp_path):
    text = (
        "Schnittgrößen Hauptträger\n"
        "Schnitt;x [m];dp [m];My,G [kNm];udl min [kNm];udl max [kNm];tandem min [kNm];tandem max [kNm];"
        "temperature [kNm/K];end support;Knoten\n"
        "A;0;;;;;;;;ja;1\npier;40,0;0,25;-42000;-8000;1000;-3000;400;400,5;;17\n"
    )
    table = {"file": "s.csv", "columns": {"dead_knm": "My,G", "tendon_depth_m": "dp"}, "ignore_other_columns": True}
    end, pier = load(tmp_path, text, table).stations
    assert end.end_support
    assert (pier.dead_knm, pier.tendon_depth_m, pier.temperature_knm_per_k) == (-42000, 0.25, 400.5)


def test_a_workbook_gives_what_the_text_does(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("G1")
    sheet.append(HEADER.split(","))
    sheet.append(["pier", *map(float, ROW.split(",")[1:])])
    book.save(tmp_path / "s.xlsx")
    assert load(tmp_path, "", {"file": "s.xlsx", "sheet": "G1"}) == load(tmp_path, f"{HEADER}\n{ROW}\n")


@pytest.mark.parametrize(
    ("text", "stations", "message"),
    [
        (f"{HEADER},Setzung\n{ROW},900\n", "s.csv", "'Setzung' is no station key"),
        (f"{HEADER}\n{ROW.replace('0.25', '-0.25')}\n", "s.csv", "line 2: tendon_depth_m is -0.25"),
        (f"{HEADER}\n{ROW.replace('1000', '')}\n", "s.csv", "line 2: udl_max_knm is empty"),
        (f"{HEADER}\n{ROW.replace('pier', '')}\n", "s.csv", "line 2: name is empty"),
        (f"{HEADER},end_support\n{ROW},maybe\n", "s.csv", "Write yes or no"),
        (f"{HEADER.replace('dead_knm', 'dead [MNm]')}\n{ROW}\n", "s.csv", "is in MNm"),
        (f"{HEADER}\n", "s.csv", "no stations"),
        ("", "absent.csv", "absent.csv"),
        (f"{HEADER}\n{ROW}\n", {"file": "s.csv", "columns": {"dead": "G"}}, "this is no station key"),
        (f"{HEADER}\n{ROW}\n", {"file": "s.csv", "columns": {"prestress_secondary_knm": "P"}}, "lacks prestress"),
    ],
)
def test_table_mistakes_are_named(tmp_path, text, stations, message):
    with pytest.raises(ValidationError, match=message):
        load(tmp_path, text, stations)
