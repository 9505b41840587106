"""Compiles and imports before the service answers, so that the first sample is judged as quickly as any other."""

import importlib

import numpy as np

from spanwatch.analysis.arrays import SECOND_NS, WINDOW_NS
from spanwatch.analysis.screening import Limits, screen
from spanwatch.analysis.summaries import summarise
from spanwatch.ingest.line_protocol.parser import parse


def warm_up() -> None:
    importlib.import_module("spanwatch.store.segment_files")
    parse(b"m a=1.5 1\n")
    time_ns, values = np.arange(50, dtype=np.int64) * SECOND_NS, np.sin(np.arange(50.0))
    reasons = screen(time_ns, values, Limits((-2.0, 2.0), 1.0, 4.0))
    summarise(time_ns, values, reasons, (0, WINDOW_NS), gate=0.1, breaks_ns=[])
