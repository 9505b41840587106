import pytest

from spanwatch.core.errors import InputError
from spanwatch.ingest.columns import match_column


@pytest.mark.parametrize(
    ("wanted", "names", "found"),
    [
        ("DMS_1", ["DMS_10 CH=3", "DMS_1 CH=4"], "DMS_1 CH=4"),
        ("DMS_CN", ["DMS_CN (um/m)"], "DMS_CN (um/m)"),
        ("S1", ["S1 [mm]", "S1", "s1"], "S1"),
        ("S1", ["s1", "S1 [mm]"], "S1 [mm]"),
        ("air temperature", ["AirTemperature [°C] CH=2"], "AirTemperature [°C] CH=2"),
        ("Brücke", ["Bru\u0308cke"], "Bru\u0308cke"),
        ("DMS_1 CH=4", ["DMS_1"], "DMS_1"),
        ("DMS_1 CH=4", ["DMS_1 CH=5"], None),
        ("temp", ["temp(1)"], None),
        ("temp(1)", ["temp", "temp(2)"], None),
        ("strain (S1)", ["strain", "strain (S2)"], None),
        ("Riss [N]", ["Riss"], None),
        ("S1 #2", ["S1"], None),
        ("strain (S1)", ["strain (S1) [um/m]", "strain"], "strain (S1) [um/m]"),
        ("S1 (um/m)", ["S1"], "S1"),
        ("S1_1", ["S11"], None),
    ],
)
def test_matching(wanted, names, found):
    assert match_column(wanted, names) == found


@pytest.mark.parametrize("names", [["S1 CH=1", "S1 CH=2"], ["s1", "S 1"], ["S1 #1", "S1 #2"]])
def test_two_fitting_columns_are_never_chosen_between(names):
    with pytest.raises(InputError, match="in full"):
        match_column("S1", names)
