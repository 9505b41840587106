import time
from email.utils import formatdate

import pytest

from spanwatch.core.times import retry_after_s


def test_retry_after_is_seconds_or_a_date():
    assert retry_after_s(" 120 ") == 120
    assert retry_after_s(formatdate(time.time() + 7200, usegmt=True)) == pytest.approx(7200, abs=300)


@pytest.mark.parametrize("header", [None, "", "soon", "-5", "Sun, 06 Nov 1994 08:49:37 GMT", "6 Nov 99999999999 08:49"])
def test_a_retry_after_that_is_past_or_unreadable_asks_for_no_wait(header):
    assert retry_after_s(header) == 0
