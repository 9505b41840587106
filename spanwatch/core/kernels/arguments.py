"""The kinds of argument that a kernel takes."""

import ctypes
from typing import Any

import numpy as np

# Of an argument: int, float, or an array's type and number of dimensions.
Kind = type | tuple[np.dtype[Any], int]


def c_types(kind: Kind) -> list[Any]:
    if isinstance(kind, tuple):
        return [ctypes.c_void_p, *[ctypes.c_int64] * kind[1]]
    return [ctypes.c_double if kind is float else ctypes.c_int64]
