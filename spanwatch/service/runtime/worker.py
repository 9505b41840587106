"""A second process for the work on stored data, so that it does not share the interpreter's lock with the pushes."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from spanwatch import __version__
from spanwatch.config.bridge import Bridge
from spanwatch.core.errors import InputError
from spanwatch.pipeline.memo import per_bridge
from spanwatch.pipeline.site import Progress, Site
from spanwatch.service.runtime.stopping import Stopping

Options = ParamSpec("Options")
Outcome = TypeVar("Outcome")
# A function of a module, which changes nothing but the site's files and database, and is safe to kill.
Job = Callable[Concatenate[Site, Bridge, Progress, Options], Outcome]

# -P: nothing in the working folder may stand in for a module.
COMMAND = [sys.executable, "-P", "-m", "spanwatch.service.runtime.worker_process"]
_TICK_S = 1.0
_SILENT_TICKS, _STARTING_TICKS = 30, 120  # counted, not timed: after a pause of the whole machine, nobody is at fault


def same_modules() -> dict[str, str]:
    """The environment for a process that must import just what this one has."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(each or str(Path.cwd()) for each in sys.path)}


class Worker:
    """For any thread. Until it is started, jobs run on the caller's thread."""

    def __init__(self, site: Site, stopping: Stopping) -> None:
        self._site, self._stopping = site, stopping
        self._lock = threading.Lock()
        self._child: _Child | None = None

    def start(self) -> None:
        self._child = _Child(self._site)

    def wait_until_ready(self, is_called_off: Callable[[], bool]) -> None:
        """Until it has imported and compiled, or has ended; the first job would then report that."""
        ready = [self._child.ask(None)] if self._child else []
        while not is_called_off() and wait(ready, 0.1).not_done:
            pass

    def run(
        self, job: Job[Options, Outcome], bridge: Bridge, *options: Options.args, **named: Options.kwargs
    ) -> Outcome:
        """Waits for the job. Of an error in the other process, only the cause comes back."""
        if self._child is None:
            return job(self._site, bridge, self._stopping.progress, *options, **named)
        with self._lock:
            self._stopping.progress()
            if self._child.has_ended:
                self._child = _Child(self._site)
            child = self._child
        try:
            outcome: Outcome = child.ask((job, bridge.id, _packed(bridge, None), options, named)).result()
        except InputError:
            self._stopping.progress()
            raise
        return outcome

    def ask_to_stop(self) -> None:
        """Call it once `stopping` is set. Jobs end at their next step."""
        with self._lock:
            if self._child:
                threading.Thread(target=self._child.send, args=(None,), daemon=True).start()  # its pipe may be full

    def close(self) -> None:
        if self._child:
            self._child.kill()

    @property
    def pid(self) -> int | None:
        return self._child.process.pid if self._child and not self._child.has_ended else None


class _Child:
    """Gets pickles on its standard input, and answers on its standard output in any order, with signs of life."""

    def __init__(self, site: Site) -> None:
        # In a session of its own, Ctrl-C reaches only the service, which then ends it.
        self.process = subprocess.Popen(
            COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=same_modules(), start_new_session=True
        )
        self.has_ended = self._has_hung = False
        self._ticks_left = _STARTING_TICKS
        self._sending, self._noting = threading.Lock(), threading.Lock()
        self._numbers, self._waiting = count(), dict[int, Future[Any]]()
        self._listener = threading.Thread(target=self._listen, name="worker", daemon=True)
        self._listener.start()
        threading.Thread(target=self._watch, name="worker-watch", daemon=True).start()
        self.send(__version__)
        self.send((site.folder, site.settings))

    def ask(self, order: object) -> Future[Any]:
        answer: Future[Any] = Future()
        with self._noting:
            if self.has_ended:
                answer.set_exception(self._loss())
                return answer
            self._waiting[number := next(self._numbers)] = answer
        self.send((number, order))
        return answer

    def send(self, message: object) -> None:
        assert self.process.stdin
        packed = pickle.dumps(message)
        with self._sending, suppress(OSError, ValueError):  # it has ended, which the listener finds out
            self.process.stdin.write(packed)
            self.process.stdin.flush()

    def kill(self) -> None:
        self.process.kill()
        self._listener.join()

    def _watch(self) -> None:
        """One that hangs would leave every bridge unwatched."""
        while self._ticks_left > 0 and not self.has_ended:
            self._listener.join(_TICK_S)
            self._ticks_left -= 1
        if not self.has_ended:
            self._has_hung = True
            self.process.kill()

    def _listen(self) -> None:
        assert self.process.stdout
        with suppress(Exception), self.process.stdout as answers:  # also an answer that its death cut off
            while True:
                message, self._ticks_left = pickle.load(answers), _SILENT_TICKS
                if message is None:
                    continue
                number, outcome, error = message
                answer = self._waiting.pop(number)
                if error:
                    answer.set_exception(error)
                else:
                    answer.set_result(outcome)
        self.process.kill()
        self.process.wait()
        with self._noting:
            self.has_ended = True
        for answer in self._waiting.values():
            answer.set_exception(self._loss())
        with self._sending, suppress(OSError):
            assert self.process.stdin
            self.process.stdin.close()

    def _loss(self) -> InputError:
        what = "gave no sign of life" if self._has_hung else f"ended with the code {self.process.returncode}"
        return InputError(
            f"The service's second process {what}, and is started anew. "
            "If that happens again, check the log and the free memory."
        )


@per_bridge
def _packed(bridge: Bridge, _: None) -> bytes:
    return pickle.dumps(bridge)
