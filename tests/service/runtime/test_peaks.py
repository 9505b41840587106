import math

from spanwatch.service.runtime.peaks import Band


def test_readings_are_harmless_until_they_widen_the_range_by_its_room():
    band = Band("S1", 100, 150, room=40)
    assert [band.is_left(extremes) for extremes in [(80, 165), (80, 175), (110, 191)]] == [False, True, True]


def test_a_channels_first_readings_are_judged_by_their_own_spread():
    band = Band("S1", math.inf, -math.inf, room=40)
    assert [band.is_left(extremes) for extremes in [(900, 930), (900, 941)]] == [False, True]
    assert Band("S1", math.inf, -math.inf).is_left((5, 5))
