"""Timing that the benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """A measured figure beside its target."""

    work: str
    measured: str
    target: str
    met: bool


@dataclass(frozen=True)
class Process:
    seconds: float
    cpu_seconds: float
    peak_mb: float
    output: str


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """After one run to warm up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def run_python(*arguments: object) -> Process:
    """A whole process, start-up included."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    return Process(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output)


def run_spanwatch(*arguments: object) -> Process:
    return run_python("-m", "spanwatch", *arguments)


def print_figures(figures: list[Figure]) -> None:
    for figure in figures:
        print(f"| {figure.work} | {figure.measured} | {figure.target} | {'yes' if figure.met else 'NO'} |", flush=True)
