import signal
import socket

import numpy as np
import pytest
from sqlalchemy import select

from spanwatch.core.arrays import HOUR_NS
from spanwatch.pipeline.reduce import cluster, plan, reducer
from spanwatch.pipeline.reduce.reducer import reduce_bridge
from spanwatch.pipeline.site import Site
from spanwatch.store.dirty import dirty_extents
from spanwatch.store.schema import summaries
from tests.support.dask import Worker, dask_cluster
from tests.support.in_place import SECOND_GAUGE, figures, hours_ago_ns
from tests.support.influxdb import Influxd, lines, proxy
from tests.support.sites import START_NS, STRAIN_BRIDGE, assessed, clock, make_site, store, traffic

BRIDGE = STRAIN_BRIDGE + SECOND_GAUGE


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask"), workers=1) as scheduler:
        yield scheduler


@pytest.fixture(autouse=True)
def many_small_tasks(monkeypatch):
    monkeypatch.setattr(plan, "_TASK_ROWS", 2000)
    monkeypatch.setattr(reducer, "_VALUES_PER_ROUND", 30_000)


def signals(time_ns):
    """With spikes and a gap, so that screening looks beyond the edges of tasks."""
    first = traffic(time_ns)
    first[599::1800] += 3000
    first[5000:7000] = np.nan
    return {"S1": first, "S2": traffic(time_ns, seed=1)}


def filled(folder, settings=""):
    make_site(folder, BRIDGE, settings=settings)
    time_ns = clock(36_000, 1)
    for part in np.split(np.arange(36_000), 3):
        store(folder, time_ns[part], **{name: values[part] for name, values in signals(time_ns).items()})
    return folder


def stored_bytes(folder):
    with Site(folder) as site, site.database.reading() as connection:
        assert not dirty_extents(connection, "b")
        rows = connection.execute(select(summaries).order_by(summaries.c.channel, summaries.c.start_ns)).all()
    assert rows
    return rows


def forbid_threads(monkeypatch):
    monkeypatch.setattr(reducer, "_in_parallel", lambda *_: pytest.fail("threads did the work"))


@pytest.fixture
def on_threads(tmp_path):
    assessed(folder := filled(tmp_path / "threads"))
    return folder


def test_a_worker_killed_midway_changes_no_bit(dask, postgres, on_threads, tmp_path, monkeypatch):
    folder = filled(tmp_path / "site", f'storage.database_url = "{postgres.new_database()}"')
    forbid_threads(monkeypatch)
    reports, killed_at = [], []

    def progress(_, done, total):
        # Once it is frozen, its tasks hold the run up, and the same count is reported again.
        if done == 4 and done not in reports:
            victim.freeze()
        elif done >= 4 and done in reports and not killed_at:
            victim.process.send_signal(signal.SIGKILL)
            killed_at.append(done / total)
        reports.append(done)

    with Worker(tmp_path / "victim", dask) as victim, Site(folder) as site:
        reduce_bridge(site, site.bridge("b"), progress, dask.url)
        assert victim.process.wait(10) == -signal.SIGKILL
    assert 0 < killed_at[0] < 1
    assert stored_bytes(folder) == stored_bytes(on_threads)


def test_a_new_gate_and_an_exclusion_are_applied_on_the_cluster(dask, on_threads, tmp_path, run, monkeypatch):
    folder = filled(tmp_path / "site", f'cluster = {{ address = "{dask.url}", min_values = 0 }}')
    before = stored_bytes(on_threads)
    for each in on_threads, folder:
        make_site(each, BRIDGE.replace("gate = 5.0", "gate = 40.0"))
        period = "--from", "2025-06-02T03:03:00Z", "--to", "2025-06-02T04:04:00Z"
        outcome = run("exclude", "add", "b", *period, "--reason", "works", "--site", each)
        assert outcome.code == 0, outcome.err
        forbid_threads(monkeypatch)
    assert stored_bytes(folder) == stored_bytes(on_threads) != before
    assert run("reduce", "b", "--site", folder).out == "The summaries were up to date.\n"
    assert run("reduce", "b", "--all", "--site", folder).out == "Reduced S1, S2\n"
    assert stored_bytes(folder) == stored_bytes(on_threads)


def test_workers_read_influxdb_and_what_they_cannot_read_stays_to_be_done(dask, tmp_path, run, monkeypatch):
    time_ns = clock(12_000, 1, start_ns := hours_ago_ns(5))
    with Influxd(tmp_path / "influxd") as influxd, proxy(influxd) as between:
        influxd.write(database := influxd.new_database(), lines("m", time_ns, **signals(time_ns)))
        more = 'measurement = "m"\ntoken = { file = "../../token" }'
        toml = BRIDGE + influxd.source(database, start_ns, more, url=between.url)
        (tmp_path / "token").write_text("some:token")
        monkeypatch.chdir(tmp_path)
        folder, on_threads = make_site("site", toml), make_site("threads", toml)
        assert run("backfill", "b", "--site", on_threads).code == 0
        forbid_threads(monkeypatch)

        def only_counts(request, forward):
            asks_count = b"count" in (request.path.encode() + request.body).lower()
            return forward() if asks_count else (503, {}, b"overloaded")

        between.answer = only_counts
        failed = run("backfill", "b", "--cluster", dask.url, "--site", folder)
        assert failed.code == 2 and "503" in failed.err
        between.answer = lambda request, forward: forward()
        assert run("backfill", "b", "--cluster", dask.url, "--site", folder).out == "store: 22,000 samples of S1, S2\n"
    assert stored_bytes(folder) == stored_bytes(on_threads)


def test_a_damaged_file_is_left_out_as_on_threads(dask, tmp_path, run):
    folders = filled(tmp_path / "threads"), filled(tmp_path / "site")
    for folder, options in zip(folders, ([], ["--cluster", dask.url]), strict=True):
        with Site(folder) as site:
            samples = site.samples(site.bridge("b"))
            (middle,) = samples.listed(START_NS + 5 * HOUR_NS, START_NS + 6 * HOUR_NS)
        (samples.folder / middle.file).write_bytes(b"PAR1")
        assert run("reduce", "b", *options, "--site", folder).code == 0
    assert stored_bytes(folders[0]) == stored_bytes(folders[1])
    assert assessed(folders[1]).status != "ok"


def test_a_file_that_only_the_worker_cannot_read_is_not_left_out(dask, on_threads, tmp_path, run, monkeypatch):
    folder = filled(tmp_path / "site")
    samples, answers = folder / "data" / "samples", cluster._Run.answers

    def while_unmounted(*arguments):
        away = samples.rename(tmp_path / "away")
        found = list(answers(*arguments))
        away.rename(samples)
        return found

    monkeypatch.setattr(cluster._Run, "answers", while_unmounted)
    failed = run("reduce", "b", "--cluster", dask.url, "--site", folder)
    assert failed.code == 2 and "a worker cannot read" in failed.err
    assert figures(assessed(folder)) == figures(assessed(on_threads))


@pytest.mark.parametrize(
    ("owner", "name", "here", "words"),
    [
        (cluster, "_releases", lambda: "spanwatch 0.0", "For the same results, install spanwatch 0.0"),
        (socket, "gethostname", lambda: "elsewhere", "cannot share SQLite with elsewhere"),
        (cluster, "_token_path", lambda job: job.folder / "unshared", "does not see the site. Mount it there as"),
    ],
)
def test_a_worker_that_could_give_other_results_is_refused(dask, tmp_path, run, monkeypatch, owner, name, here, words):
    folder = filled(tmp_path)
    monkeypatch.setattr(owner, name, here)
    failed = run("reduce", "b", "--cluster", dask.url, "--site", folder)
    assert failed.code == 2 and words in failed.err


def test_a_cluster_that_fails_is_named_and_threads_stand_in_for_the_configured_one(on_threads, tmp_path, run, caplog):
    def refusal(address):
        failed = run("reduce", "b", "--cluster", address, "--site", folder)
        assert failed.code == 2
        return failed.err

    with dask_cluster(tmp_path, workers=0) as empty:
        folder = filled(tmp_path / "site", "cluster.timeout_s = 3")
        assert f"no worker for 3 s. Start some with `dask worker {empty.url}`" in refusal(empty.url)
        with Site(folder) as site, pytest.raises(cluster.ClusterError, match="its scheduler is lost"):
            reduce_bridge(site, site.bridge("b"), lambda *_: empty.stop(signal.SIGKILL), empty.url)
    assert "like tcp://host:8786" in refusal("http://127.0.0.1/")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        make_site(folder, BRIDGE, settings=f'cluster = {{ address = "{address}", min_values = 0, timeout_s = 0.3 }}')
        assert f"The cluster at {address} failed: it cannot be reached" in refusal(address)
        assert run("reduce", "b", "--site", folder).code == 0
    assert "Going on with threads" in caplog.text
    assert stored_bytes(folder) == stored_bytes(on_threads)


def test_small_work_does_not_ask_the_cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(reducer, "on_cluster", lambda *_, **__: pytest.fail("the cluster was asked"))
    folder = filled(tmp_path, 'cluster.address = "tcp://127.0.0.1:8786"')
    assert assessed(folder).channels["S2"].samples == 36_000
