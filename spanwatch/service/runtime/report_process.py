"""The process in which the service has its reports written. It ends with the service, even if that is killed."""

import os
import sys
import threading
from collections.abc import Sequence


def _end_with_the_service() -> None:
    """The service holds the other end of standard input, and never writes to it."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _main(arguments: Sequence[str]) -> None:
    """The last line on standard error is the cause of a failure."""
    threading.Thread(target=_end_with_the_service, daemon=True).start()
    from spanwatch.pipeline.site import Site
    from spanwatch.report.issuing.periodic import write_due_reports
    from spanwatch.service.runtime.problems import cause_of

    folder, bridge_id, now_ns = arguments
    try:
        with Site(folder) as site:
            write_due_reports(site, bridge_id, int(now_ns))
    except Exception as error:
        sys.exit(cause_of(error))


if __name__ == "__main__":
    _main(sys.argv[1:])
