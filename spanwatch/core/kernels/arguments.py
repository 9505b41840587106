"""Checks a kernel's arguments, and passes them to its machine code."""

import ctypes
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

# Of an argument: int, float, or an array's type and number of dimensions.
Kind = type | tuple[np.dtype[Any], int]

MOST_RESULTS = 8
_Results = ctypes.c_int64 * (1 + MOST_RESULTS)  # their number comes first


def check(argument: Any, kernel_name: str) -> Any:
    """Returns the argument as an int, a float or a contiguous array."""
    if not isinstance(argument, np.ndarray):
        # As an int64, one that is too large raises; ctypes would cut it off.
        return float(argument) if isinstance(argument, float | np.floating) else int(np.int64(int(argument)))
    if not (argument.flags.c_contiguous and argument.flags.aligned):
        raise ValueError(f"{kernel_name} needs contiguous arrays")
    return argument


def kind_of(argument: Any) -> Kind:
    return (argument.dtype, argument.ndim) if isinstance(argument, np.ndarray) else type(argument)


def c_function(address: int, kinds: Sequence[Kind], kernel_name: str) -> Callable[..., Any]:
    """Wraps the machine code at this address as a Python function."""
    entry = ctypes.CFUNCTYPE(None, _Results, *(each for kind in kinds for each in _c_types(kind)))(address)

    def call(*arguments: Any) -> Any:
        results, flat = _Results(-1), list[int | float]()
        for argument in arguments:
            flat += (argument.ctypes.data, *argument.shape) if isinstance(argument, np.ndarray) else (argument,)
        entry(results, *flat)
        if (count := results[0]) < 0:
            raise RuntimeError(f"{kernel_name} failed")
        return tuple(results[1 : 1 + count]) if count > 1 else results[1] if count else None

    return call


def _c_types(kind: Kind) -> list[Any]:
    if isinstance(kind, tuple):
        return [ctypes.c_void_p, *[ctypes.c_int64] * kind[1]]
    return [ctypes.c_double if kind is float else ctypes.c_int64]
