"""Compiles and imports before the service answers, so that the first sample is judged as quickly as any other."""

import importlib

from spanwatch.analysis.sensors.summaries import load_kernels
from spanwatch.ingest.line_protocol.parser import parse


def warm_up() -> None:
    parse(b"m a=1.5 1\n")
    warm_up_work()


def warm_up_work() -> None:
    """What a bridge's turn needs."""
    for module in "spanwatch.store.segment_files", "spanwatch.service.runtime.assessment_run":
        importlib.import_module(module)
    load_kernels()
