"""What a killed service leaves of a report."""

import threading
from contextlib import closing

import psutil
import pytest

from spanwatch.pipeline.site import Site
from spanwatch.report.issuing.issue import locked
from spanwatch.service.runtime.periodic_reports import write_reports
from spanwatch.service.runtime.stopping import Stopping, StoppingError
from spanwatch.service.runtime.worker import ChildProcess, Worker
from tests.support import jobs
from tests.support.reports import issue, without_typesetting
from tests.support.service import eventually
from tests.support.sites import make_site


def test_the_process_ends_with_the_service_even_while_it_waits_for_another(tmp_path, capfd):
    with (
        Site(make_site(tmp_path)) as site,
        locked(site, "schedule-b"),
        closing(ChildProcess(site, "report", "It {}")) as child,
    ):
        child.submit(write_reports, site.bridge("b"), 0)
        child.process.stdin.close()  # as the service's death does
        code = child.process.wait(60)
    assert (capfd.readouterr().err, code) == ("", 1)


def test_a_job_in_its_own_process_is_killed_when_the_service_stops(tmp_path):
    def stop():
        eventually((tmp_path / "begun").exists)
        stopping.set()

    stopping, before = Stopping(), psutil.Process().children()
    threading.Thread(target=stop).start()
    with Site(make_site(tmp_path)) as site, pytest.raises(StoppingError):
        Worker(site, stopping).run_in_own_process(jobs.work_for_ever, site.bridge("b"))
    assert set(psutil.Process().children()) <= set(before)


def test_a_half_written_file_goes_with_the_next_report(tmp_path, monkeypatch):
    without_typesetting(monkeypatch)
    (reports := make_site(tmp_path) / "reports").mkdir()
    (reports / ".0123.partial").write_text("%PDF")
    (reports / "notes.txt").write_text("")
    issue(tmp_path, end="2025-06-03")
    assert sorted(path.suffix for path in reports.iterdir()) == [".json", ".pdf", ".txt", ".xlsx"]
