import numpy as np
import pytest

from tests.support.sites import BOX_SECTION, assessed, clock, linear_field, make_site, store


@pytest.mark.parametrize(("unit", "per_k", "at_zero_c"), [("degF", 1.8, 32), ("K", 1, 273.15)])
@pytest.mark.parametrize("converted", [1, 4], ids=["one", "all"])
def test_thermometers_in_other_units(tmp_path, unit, per_k, at_zero_c, converted):
    make_site(tmp_path, BOX_SECTION.replace("degC", unit, converted))
    readings = linear_field(np.full(3, 6.0))
    readings |= {name: readings[name] * per_k + at_zero_c for name in list(readings)[:converted]}
    store(tmp_path, clock(3, 600), **readings)
    section = assessed(tmp_path).sections["Q"]
    centroid_m = (3 * 0.125 + 1.95 * 1.225 + 1.2 * 2.3) / 6.15
    assert (section.delta_t_k.last, section.uniform_c.last) == pytest.approx((6, 20 - 6 * centroid_m / 2.4))
