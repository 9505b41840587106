"""The one way kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compiled on first use, cached on disk, and run without the interpreter lock."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # no folder to cache in, as on a read-only system
        return cast(Function, numba.njit(nogil=True)(function))


def _drop_stale_machine_code() -> None:
    """numba notices a change to a kernel's own file, but not to the kernels that it calls in another."""
    folder = Path(__file__).parent
    with suppress(OSError):
        changed = max(source.stat().st_mtime for source in folder.glob("*.py"))
        for index in folder.glob("__pycache__/*.nbi"):
            if index.stat().st_mtime < changed:
                index.unlink()


_drop_stale_machine_code()
