"""Compiles and imports before the service answers, so that the first sample is judged as quickly as any other."""

import importlib

from spanwatch.analysis.summaries import load_kernels
from spanwatch.ingest.line_protocol.parser import parse


def warm_up() -> None:
    importlib.import_module("spanwatch.store.segment_files")
    parse(b"m a=1.5 1\n")
    load_kernels()
