"""What must hold after the kills. Each check returns its findings as sentences; none means that it passed."""

import json
import zipfile
from collections import Counter

from spanwatch.core.arrays import ALL_TIME
from spanwatch.pipeline.site import Site
from spanwatch.report.issuing.archive import KINDS, period_name
from tests.support.sites import assessed
from tests.support.storage import readings


def check_samples(folder, loggers):
    """Every acknowledged sample is there with its value, and no other."""
    findings = []
    with Site(folder) as site:
        for logger in loggers:
            sent, kept = logger.samples(), readings(site, logger.route)
            if sent != kept:
                missing, unsent = len(sent.keys() - kept.keys()), len(kept.keys() - sent.keys())
                wrong = sum(kept.get(at, value) != value for at, value in sent.items())
                findings.append(f"{logger.route}: {missing} samples are missing, {wrong} wrong, {unsent} never sent")
    return findings


def check_assessment(folder, undisturbed, as_of_ns, loggers):
    """Equal to the last digit, but for when each alert was raised and what its figure was then."""
    ours, theirs = (json.loads(assessed(each, as_of_ns).to_json()) for each in (folder, undisturbed))
    for each in ours, theirs:
        each["alerts"] = {alert["rule"]: alert["severity"] for alert in each["alerts"] if alert["state"] == "firing"}
    findings = [f"the assessments differ at {where}" for where in _differences(ours, theirs, "")]
    for logger in loggers:
        if (counted := ours["channels"][logger.route]["samples"]) != (sent := len(logger.samples())):
            findings.append(f"{logger.route}: {counted} of {sent} samples are assessed")
    return findings


def record_outbox(folder):
    """Has the database note each message that is queued, in the same transaction."""
    with Site(folder) as site, site.database.writing() as connection:
        connection.exec_driver_sql("CREATE TABLE ever_queued (letter TEXT)")
        note = "INSERT INTO ever_queued VALUES (new.letter);"
        action = f"BEGIN {note} END"
        if not site.database.is_sqlite:
            function = f"CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN {note} RETURN NULL; END'"
            connection.exec_driver_sql(function)
            action = "EXECUTE FUNCTION note()"
        connection.exec_driver_sql(f"CREATE TRIGGER note_queued AFTER INSERT ON outbox FOR EACH ROW {action}")


def check_alerts(folder, bodies, loggers):
    """Every queued message arrived. Each limit that the loggers breached was heard of under one id, and no other."""
    with Site(folder) as site, site.database.reading() as connection:
        queued = {json.loads(each)["id"] for (each,) in connection.exec_driver_sql("SELECT letter FROM ever_queued")}
    first = {body["id"]: body for body in reversed(bodies)}
    prefixes = tuple(f"{logger.route}-" for logger in loggers)
    heard = Counter((each["rule"], each["state"]) for each in first.values() if each["rule"].startswith(prefixes))
    due = Counter((rule, "firing") for logger in loggers for rule in logger.breached_rules())
    return [
        *(f"the message {key} was queued but not delivered" for key in queued - first.keys()),
        *(f"the message {key} was delivered but never queued" for key in first.keys() - queued),
        *(f"the message {each['id']} changed when it was repeated" for each in bodies if each != first[each["id"]]),
        *(f"{rule}: {state} was not delivered" for rule, state in due - heard),
        *(f"{rule}: {state} came without cause, or again with a new id" for rule, state in heard - due),
    ]


def check_reports(folder, ends_ns):
    """One report for each period, in three files that open, and nothing else."""
    periods = [period_name(start, end) for start, end in zip([None, *ends_ns], ends_ns, strict=False)]
    due = {f"b_{period}_r1_en.{kind}" for period in periods for kind in KINDS}
    there = {path.name for path in (folder / "reports").glob("*")}
    return [
        *(f"reports/{name} is missing" for name in sorted(due - there)),
        *(f"reports/{name} should not be there" for name in sorted(there - due)),
        *(f"reports/{name} is not whole" for name in sorted(due & there) if not _is_whole(folder / "reports" / name)),
    ]


def check_files(folder, scratch):
    """The sample files are those that the database lists, and nothing lies about but empty lock files."""
    with Site(folder) as site:
        store = site.samples(site.bridge("b"))
        listed = {store.folder / each.file for each in store.listed(*ALL_TIME) if each.file}
    there = {path for path in store.folder.rglob("*") if path.is_file() and path.suffix != ".lock"}
    # Python tests the temporary folder by writing four bytes to a file, and a kill can land there too.
    temporary = (path for path in scratch.iterdir() if path.is_dir() or path.stat().st_size > 4 or len(path.name) != 8)
    left = {*there - listed, *folder.rglob("*.partial"), *folder.glob("inbox/*/rejected/*"), *temporary}
    return [
        *(f"{path.relative_to(folder.parent)} is listed but missing" for path in sorted(listed - there)),
        *(f"{path.relative_to(folder.parent)} was left behind" for path in sorted(left)),
    ]


def check_logs(logs, has_lost_database):
    """No start met an error, but for the last one's plain word of a database that crashed."""
    findings, paths = Counter(), sorted(logs.iterdir())
    for path in paths:
        for line in path.read_text().split("\n")[:-1]:
            record = json.loads(line) if line.startswith("{") else {"level": "error", "message": line}
            is_expected = has_lost_database and path == paths[-1] and "OperationalError" in record["message"]
            if (record["level"] in ("error", "critical") and not is_expected) or "exception" in record:
                findings[f"{record['message']} {record.get('exception', '').rpartition(chr(10))[2]}".strip()] += 1
    return [f"logged {count} times: {message}" for message, count in findings.items()]


def _is_whole(path):
    try:
        if path.suffix == ".json":
            return "report" in json.loads(path.read_bytes())
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as workbook:
                return workbook.testzip() is None
    except (ValueError, zipfile.BadZipFile):
        return False
    content = path.read_bytes()
    return content.startswith(b"%PDF") and content.rstrip().endswith(b"%%EOF")


def _differences(ours, theirs, where):
    if isinstance(ours, list) and isinstance(theirs, list):
        ours, theirs = dict(enumerate(ours)), dict(enumerate(theirs))
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for key in {**ours, **theirs}:
            yield from _differences(ours.get(key, "absent"), theirs.get(key, "absent"), f"{where}.{key}")
    elif ours != theirs:
        yield f"{where}: {ours!r} against {theirs!r}"
