"""A Dask scheduler and workers, each a process of its own on loopback."""

import sys
from contextlib import ExitStack, contextmanager

from tests.support.servers import Server

_ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Scheduler(Server):
    @property
    def url(self):
        return f"tcp://127.0.0.1:{self.port}"

    def command(self):
        return [sys.executable, "-m", "distributed.cli.dask_scheduler", *_ON_LOOPBACK, "--port", str(self.port)]

    def is_ready(self):
        return "Scheduler at:" in self.log_path.read_text()


class Worker(Server):
    """Without a nanny, so that one that is killed stays dead."""

    def __init__(self, folder, scheduler):
        super().__init__(folder)
        self._scheduler = scheduler

    def command(self):
        options = ["--worker-port", str(self.port), "--nthreads", "1", "--no-nanny", "--local-directory", "."]
        return [sys.executable, "-m", "distributed.cli.dask_worker", self._scheduler.url, *_ON_LOOPBACK, *options]

    def is_ready(self):
        return "Registered to:" in self.log_path.read_text()


@contextmanager
def dask_cluster(folder, workers):
    """Yields the scheduler, with its `workers`."""
    with ExitStack() as stack:
        scheduler = stack.enter_context(Scheduler(folder / "scheduler"))
        scheduler.workers = [stack.enter_context(Worker(folder / f"worker{n}", scheduler)) for n in range(workers)]
        yield scheduler
