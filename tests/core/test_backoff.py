from spanwatch.core.backoff import Backoff


def test_the_wait_doubles_up_to_its_limit_and_heeds_what_was_asked():
    backoff = Backoff(first_s=2, longest_s=20)
    assert [backoff.wait_s(failures) for failures in (0, 1, 2, 3, 4, 5, 10**6)] == [0, 2, 4, 8, 16, 20, 20]
    assert [backoff.wait_s(1, asked_s) for asked_s in (1, 7, 999)] == [2, 7, 20]
