import pytest

from spanwatch import api
from tests.support.sites import clock, write_csv

SLAB = [(0, 0), (2, 0), (2, 1), (0, 1)]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda file: api.read_column(file, "S2"), "choose from S1"),
        (lambda file: api.read_column(file, "S1", {"time_zone": "UTC"}), "did you mean 'timezone'"),
        (lambda file: api.section_gradients(SLAB, [(1, 0), (1, 3)], [20, 20]), "outside the section"),
        (lambda file: api.section_gradients(SLAB, [(1, 0), (1, 1)], [20, 20, 20]), "2 columns"),
        (lambda file: api.assess(file.parent, "b"), "not a site"),
    ],
)
def test_bad_input_raises_the_one_error(tmp_path, call, words):
    with pytest.raises(api.InputError, match=words):
        call(write_csv(tmp_path / "a.csv", clock(3, 1), S1=[1, 2, 3]))
