"""Settings of the interpreter and the C library, for a process that is all ours."""

import gc
import os
import sys

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -2, -3, -8  # glibc's names for them begin with M_


def tune_for_a_command() -> None:
    """Call it before numpy is imported."""
    gc.set_threshold(500_000, 10, 10)  # importing makes half as many objects, and none is garbage
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would spin, and our matrices are small
    # A thread that is back from a kernel or the database waits this long behind a busy one, many times a commit.
    sys.setswitchinterval(0.001)


def tune_for_a_service() -> None:
    tune_for_a_command()
    gc.set_threshold(50_000, 10, 10)


def reuse_freed_memory() -> None:
    """For a run over many samples. glibc would hand each array back to the system, which clears it for the next."""
    if sys.platform == "linux":
        import ctypes

        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # so that it shares what numpy has freed
        if option := getattr(ctypes.CDLL(None), "mallopt", None):
            for name, value in {_MMAP_THRESHOLD: 2**25, _TRIM_THRESHOLD: 2**28, _TOP_PAD: 2**26, _ARENA_MAX: 1}.items():
                option(name, value)
