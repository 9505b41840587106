"""Progress of long work, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_EVERY_S = 5.0


@contextmanager
def show_progress() -> Iterator[Callable[[str, int, int | None], None]]:
    """Yields `report(activity, done, total)`: a bar on a terminal, elsewhere a line every few seconds."""
    if not sys.stderr.isatty():
        yield _line_reporter()
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        tasks = {}

        def report(activity: str, done: int, total: int | None) -> None:
            if activity not in tasks:
                tasks[activity] = bar.add_task(escape(activity), total=total)
            bar.update(tasks[activity], completed=done, total=total)

        yield report


def _line_reporter() -> Callable[[str, int, int | None], None]:
    last_line = time.monotonic()

    def report(activity: str, done: int, total: int | None) -> None:
        nonlocal last_line
        if time.monotonic() - last_line >= _LOG_EVERY_S:
            last_line = time.monotonic()
            print(f"{activity}: {done:,}" + (f" of {total:,}" if total else ""), file=sys.stderr)

    return report
