import time

from sqlalchemy.exc import OperationalError

from spanwatch.core.arrays import DAY_NS
from spanwatch.core.backoff import Backoff
from spanwatch.pipeline.site import Site
from spanwatch.report.issuing import schedule
from spanwatch.report.issuing.schedule import next_period
from spanwatch.service.daemon import Service
from spanwatch.service.runtime import periodic_reports
from tests.support.mail import mail_server
from tests.support.reports import kept
from tests.support.service import QUICK, eventually, service_thread
from tests.support.sites import make_site


def test_a_database_that_is_down_is_no_fault_of_the_reports(tmp_path, monkeypatch):
    def fail(*_):
        raise OperationalError("", None, ConnectionRefusedError())

    with Site(make_site(tmp_path)) as site:
        (service := Service(site)).bridges.reload(at_once=True)
        monkeypatch.setattr(schedule, "next_period", fail)
        service.reports.write_due()
        assert (list(service.bridges.loaded), service.problems.firing()) == (["b"], [])


def test_the_service_catches_up_says_what_hinders_it_and_mails_the_report(tmp_path, monkeypatch):
    monkeypatch.setattr(periodic_reports, "_RETRY", Backoff(0.1, 0.1))
    with mail_server() as mailbox:
        mail = f'[[notify]]\nname = "owner"\napprise = "{mailbox.url}"\nseverities = []\n'
        yearly = '[schedule]\nreport_cron = "0 0 1 1 *"\n[reports]\nsend_to = ["owner"]\n'
        make_site(tmp_path, "", settings=QUICK + yearly + mail)
        with Site(tmp_path) as site:
            due_ns = next_period(site, site.bridge("b"), time.time_ns() - 366 * DAY_NS).end_ns
        in_the_way = tmp_path / "reports"
        in_the_way.write_text("")
        with service_thread(tmp_path) as running:
            problems = running.service.problems
            (problem,) = eventually(lambda: [each for each in problems.conditions("b") if each.status], 120)
            assert (problem.rule, problem.status) == ("service.report", "warning")
            assert "reports" in problem.message
            in_the_way.unlink()
            message = eventually(lambda: mailbox.messages, 120)[0]
            eventually(lambda: not problems.conditions("b"))
    assert [each.get_filename()[-4:] for each in message.iter_attachments()] == [".pdf", "xlsx", "json"]
    assert kept(tmp_path)[0]["as_of"] == time.strftime("%Y-01-01T00:00:00Z", time.gmtime(due_ns // 10**9))
