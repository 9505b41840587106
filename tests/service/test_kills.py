"""The short form of `benchmarks.kill_harness`, and the proof that its checks can fail."""

import re

import pytest

from benchmarks.kill_harness import run
from benchmarks.kills import checks
from tests.support.sites import store
from tests.support.storage import sample_files


@pytest.mark.timeout(900)
def test_a_kill_in_each_activity_loses_nothing_and_a_loss_would_be_noticed(tmp_path):
    with run(tmp_path, kills=8, seed=1) as outcome:
        assert outcome.findings() == []
        assert outcome.figures()["notifications_repeated"] >= 1
        spoil_the_notifications(outcome)
        spoil_the_site(outcome)


def spoil_the_notifications(outcome):
    def noticed(bodies):
        return "\n".join(checks.check_alerts(outcome.killed.folder, bodies, outcome.loggers))

    bodies = outcome.killed.hook.bodies
    one = outcome.killed.hook.matching(rule="push-1")[0]
    dropped = noticed([each for each in bodies if each != one])
    assert "queued but not delivered" in dropped
    assert "push-1: firing was not delivered" in dropped
    assert "again with a new id" in noticed([*bodies, one | {"id": "other"}])
    assert "changed when it was repeated" in noticed([*bodies, one | {"value": 0}])


def spoil_the_site(outcome):
    folder, first = outcome.killed.folder, outcome.loggers[1].acknowledged[0]
    store(folder, first.time_ns[50:51], mqtt=first.values[50:51] + 30)
    assert "the assessments differ at .joints.mqtt.damage" in "\n".join(outcome.findings())

    for path in sample_files(folder):
        path.rename(path.with_name(f"unlisted-{path.name}"))
    (pdf,) = folder.glob("reports/*.pdf")
    pdf.write_bytes(pdf.read_bytes()[:-100])
    pdf.with_name(pdf.name.replace("_r1_", "_r2_")).touch()
    noticed = "\n".join(outcome.findings())
    for words in "listed but missing", "was left behind", "is not whole", "should not be there":
        assert words in noticed
    assert re.search(r"push: [1-9]\d* samples are missing", noticed)
