"""The JSON that the database holds keeps its released keys, whatever the fields are called."""

from spanwatch.alerts.notifications import Notification, Scope
from spanwatch.alerts.state_machine import AlertState, Gap
from spanwatch.alerts.unit_of_work import unit_of_work
from spanwatch.pipeline.site import Site
from spanwatch.results.alerts import Acknowledgement
from spanwatch.store import alerts as store
from tests.support.sites import STRAIN_BRIDGE, make_site

# As release 421cb8a writes them, with no field at its default.
RELEASED_STATE = {
    "origin": "rule",
    "subject": "channels.T.value",
    "firing": True,
    "severity": "alarm",
    "since_ns": 1,
    "changed_ns": 2,
    "value": 41.0,
    "limit": 40.0,
    "count": 3,
    "words": ["Hot.", "Heiß."],
    "basis": "5eed",
    "acknowledged": {"time": "1970-01-01T00:00:04Z", "by": "On call", "note": "Seen"},
    "breached_ns": {"alarm": 5},
    "calm_ns": 6,
    "lowered_ns": 7,
    "restless": True,
    "told": "warning",
    "told_ns": 8,
    "has_grown": True,
    "audience": ["no_data", "warning"],
    "gaps": {"channels.T.no_data": {"first_ns": 9, "last_ns": 10, "told": True}},
}
RELEASED_NOTIFICATION = {
    "id": "1",
    "title": "ALARM",
    "text": "Hot.",
    "tone": "failure",
    "body": {"rule": "heat"},
    "files": ["report.pdf"],
}


def test_a_released_state_is_read_whole_and_written_with_the_same_keys(tmp_path):
    expected = AlertState(
        origin="rule", subject="channels.T.value", firing=True, severity="alarm", since_ns=1, changed_ns=2,
        value=41, limit=40, count=3, message=("Hot.", "Heiß."), data_hash="5eed",
        acknowledged=Acknowledgement(time=4 * 10**9, by="On call", note="Seen"),
        breached_ns={"alarm": 5}, recovering_ns=6, lowered_ns=7, flapping=True,
        last_notified="warning", last_notified_ns=8, count_has_risen=True, notified_severities=("no_data", "warning"),
        gaps={"channels.T.no_data": Gap(first_ns=9, last_ns=10, notified=True)},
    )  # fmt: skip
    with Site(make_site(tmp_path, STRAIN_BRIDGE)) as site:
        with site.database.writing() as connection:
            store.write_state(connection, "b", "released", RELEASED_STATE)
        with unit_of_work(site, Scope("b"), 0) as work:
            assert work.states == {"released": expected}
            work.save("today", expected)
            assert RELEASED_STATE.items() <= store.read_states(work.connection, "b")["today"].items()


def test_a_released_notification_keeps_its_keys():
    written = Notification.model_validate(RELEASED_NOTIFICATION).model_dump(mode="json")
    assert RELEASED_NOTIFICATION.items() <= written.items()
