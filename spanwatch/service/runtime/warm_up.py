"""Compiles and imports before the service answers, so that the first sample is judged as quickly as any other."""

from spanwatch.analysis.sensors.summaries import load_kernels
from spanwatch.ingest.line_protocol.parser import parse


def warm_up() -> None:
    parse(b"m a=1.5 1\n")
    warm_up_work()


def warm_up_work() -> None:
    """Imports and compiles what an assessment run needs."""
    import spanwatch.service.runtime.assessment_run
    import spanwatch.store.segment_files  # noqa: F401

    load_kernels()
