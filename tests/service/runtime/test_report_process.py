"""What a killed service leaves of a report."""

import subprocess
import sys

from spanwatch.pipeline.site import Site
from spanwatch.report.issuing.issue import locked
from tests.support.reports import issue, without_typesetting
from tests.support.sites import make_site


def test_the_process_ends_with_the_service_even_while_it_waits_for_another(tmp_path):
    command = [sys.executable, "-m", "spanwatch.service.runtime.report_process", str(make_site(tmp_path)), "b", "0"]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with Site(tmp_path) as site, locked(site, "schedule-b"), subprocess.Popen(command, **pipes) as child:
        try:
            assert (child.communicate(timeout=60)[1], child.returncode) == (b"", 1)
        finally:
            child.kill()


def test_a_half_written_file_goes_with_the_next_report(tmp_path, monkeypatch):
    without_typesetting(monkeypatch)
    (reports := make_site(tmp_path) / "reports").mkdir()
    (reports / ".0123.partial").write_text("%PDF")
    (reports / "notes.txt").write_text("")
    issue(tmp_path, end="2025-06-03")
    assert sorted(path.suffix for path in reports.iterdir()) == [".json", ".pdf", ".txt", ".xlsx"]
