"""Runs a bridge's tasks on Dask workers. They open the site themselves and read; only the caller stores summaries."""

import pickle
import socket
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spanwatch import __version__
from spanwatch.config.bridge import Bridge
from spanwatch.config.cluster import check_address
from spanwatch.config.secrets import redact
from spanwatch.core.arrays import Span
from spanwatch.core.errors import InputError
from spanwatch.pipeline.reduce.outages import Outages
from spanwatch.pipeline.reduce.plan import Task
from spanwatch.pipeline.reduce.task import Reduced, reduce_task
from spanwatch.pipeline.site import Site
from spanwatch.store.batches import UnreadError
from spanwatch.store.exclusions import Exclusion

_TASKS_PER_THREAD = 2  # so that no worker waits for the next, and results do not pile up
_POLL_S = 1.0
_LONGEST_TRANSFER_S = 300


class ClusterError(InputError):
    """The cluster cannot do the work. What it has done is kept, and threads can do the rest."""


@dataclass(frozen=True)
class _Job:
    folder: Path
    token: str  # also in a file of the site: a worker that reads it there has this very folder, and not a copy
    sqlite_host: str | None
    bridge: Bridge
    exclusions: Sequence[Exclusion]


@dataclass(frozen=True)
class _TaskResult:
    reduced: Reduced
    unread: list[tuple[str, Span, UnreadError]]
    damaged_files: set[str | None]


def on_cluster(
    site: Site,
    bridge: Bridge,
    exclusions: Sequence[Exclusion],
    tasks: Sequence[Task],
    outages: Outages,
    *,
    address: str,
    still_waiting: Callable[[], None],
) -> Generator[Reduced, None, None]:
    """Yields each task's summaries in order. The caller holds the reducer's lock. Dask reruns a lost worker's tasks."""
    sqlite_host = socket.gethostname() if site.database.is_sqlite else None
    job = _Job(site.folder.absolute(), uuid.uuid4().hex, sqlite_host, bridge, exclusions)
    _token_path(job).write_text(job.token, encoding="ascii")
    store = site.samples(bridge)
    damaged = {each.file for each in store.damaged()}
    with _connect(address, site.settings.cluster.timeout_s) as client:
        for answer in _Run(client, address, site.settings.cluster.timeout_s, still_waiting).answers(job, tasks):
            for segment in store.damaged() if answer.damaged_files - damaged else ():
                if segment.file not in damaged and store.verify(segment):
                    raise _failed(address, f"a worker cannot read {store.folder / str(segment.file)}. Give it access")
                damaged.add(segment.file)
            if answer.damaged_files - damaged:
                raise _failed(address, f"a worker could not read a file below {store.folder}. Check its access")
            outages.faults += answer.unread
            yield answer.reduced


@contextmanager
def _connect(address: str, timeout_s: float) -> Iterator[Any]:
    try:
        check_address(address)
        from distributed import Client
    except ValueError as error:
        raise ClusterError(f"{address!r} is no cluster's address; {error}.") from None
    except ImportError:
        raise ClusterError("A cluster needs the extra 'cluster': pip install 'spanwatch[cluster]'.") from None
    try:
        client = Client(address, timeout=timeout_s, set_as_default=False, name="spanwatch")
    except Exception as error:
        cause = str(error.__cause__ or error).rpartition(">: ")[2]
        raise _failed(
            address, f"it cannot be reached ({cause}). Check the address, and that its scheduler runs"
        ) from None
    try:
        yield client
    finally:
        client.close(timeout=timeout_s)


class _Run:
    def __init__(self, client: Any, address: str, timeout_s: float, still_waiting: Callable[[], None]) -> None:
        self._client, self._address, self._timeout_s, self._still_waiting = client, address, timeout_s, still_waiting
        self._threads, self._polled_s = 0, float("-inf")
        self._had_workers_s, self._transfer_s = time.monotonic(), 2 * _POLL_S

    def answers(self, job: _Job, tasks: Sequence[Task]) -> Iterator[_TaskResult]:
        # As bytes, so that a worker of another release gets as far as saying so.
        packed, releases = pickle.dumps(job), _releases()
        waiting, running = deque(enumerate(tasks)), deque[Any]()
        while waiting or running:
            with self._as_cluster_error():
                self._count_threads()
                while waiting and len(running) < _TASKS_PER_THREAD * max(1, self._threads):
                    number, task = waiting.popleft()
                    key = f"spanwatch-reduce-{job.token}-{number}"
                    running.append(
                        self._client.submit(_work, releases, packed, pickle.dumps(task), key=key, priority=-number)
                    )
                answer = self._result(running[0])
            if answer is None:
                self._still_waiting()
            else:
                running.popleft().release()
                yield answer

    def _result(self, future: Any) -> _TaskResult | None:
        from distributed import wait

        try:
            with self._client.as_current():
                wait(future, _POLL_S)
        except TimeoutError:
            return None
        try:
            answer: _TaskResult = future.result(self._transfer_s)
        except TimeoutError:
            # The worker that holds it may hang, or the link be slow: report progress, and allow longer next time.
            if self._transfer_s >= _LONGEST_TRANSFER_S:
                raise
            self._transfer_s *= 2
            return None
        return answer

    def _count_threads(self) -> None:
        """Counts the workers' threads, with a timeout: Dask would wait for ever for a worker or a hung scheduler."""
        if (now_s := time.monotonic()) - self._polled_s < _POLL_S:
            return
        self._threads = sum(self._client.sync(self._client.scheduler.ncores, callback_timeout=self._timeout_s).values())
        self._polled_s = now_s
        if self._threads:
            self._had_workers_s = now_s
        elif now_s - self._had_workers_s > self._timeout_s:
            raise InputError(
                f"it has had no worker for {self._timeout_s:g} s. Start some with `dask worker {self._address}`"
            )

    @contextmanager
    def _as_cluster_error(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except InputError as error:
            raise _failed(self._address, str(error)) from None
        except KilledWorker:
            raise _failed(
                self._address, "one task has ended several workers. Give each thread 1 GB of memory"
            ) from None
        except Exception as error:
            if self._client.status != "running" or isinstance(error, TimeoutError):
                raise _failed(self._address, "its scheduler is lost. Start it again") from None
            remedy = f"See its log; scheduler and workers all need {_releases()}"
            raise _failed(self._address, f"{type(error).__name__}: {error}. {remedy}") from None


def _failed(address: str, what: str) -> ClusterError:
    return ClusterError(f"The cluster at {address} failed: {' '.join(redact(what).split()).rstrip('.')}.")


def _releases() -> str:
    """Names the releases that the bits of a summary may depend on."""
    from importlib.metadata import version

    return f"spanwatch {__version__}, numpy {version('numpy')}, numba {version('numba')}"


def _token_path(job: _Job) -> Path:
    return job.folder / "data" / "locks" / f"{job.bridge.id}.cluster"


def _work(releases: str, packed_job: bytes, packed_task: bytes) -> _TaskResult:
    """Reduces one task on a worker. Keep its name and first parameter in every release."""
    worker = f"the worker on {socket.gethostname()}"
    if releases != _releases():
        raise InputError(f"{worker} has {_releases()}. For the same results, install {releases}")
    job: _Job = pickle.loads(packed_job)
    if job.sqlite_host not in (None, socket.gethostname()):
        raise InputError(f"{worker} cannot share SQLite with {job.sqlite_host}. Keep the state in PostgreSQL")
    try:
        is_shared = _token_path(job).read_text(encoding="ascii") == job.token
    except OSError:
        is_shared = False
    if not is_shared:
        raise InputError(f"{worker} does not see the site. Mount it there as {job.folder}")
    try:
        return _reduce(job, pickle.loads(packed_task))
    except InputError as error:
        raise InputError(f"{worker}: {error}") from None


def _reduce(job: _Job, task: Task) -> _TaskResult:
    with Site(job.folder) as site:
        outages = Outages(site, job.bridge, site.sample_readers(job.bridge))
        reduced = outages.run(lambda readers, task: reduce_task(readers, job.bridge, job.exclusions, task), task)
        return _TaskResult(reduced, outages.faults, {each.file for each in site.samples(job.bridge).damaged()})
