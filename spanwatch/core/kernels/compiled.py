"""The one way kernels are compiled.

numba takes most of a second to start, which is half of a short run. So it only compiles; the machine code is cached,
and later processes load that without it. In return a kernel neither allocates nor raises: its caller brings the arrays.
"""

import ctypes
import hashlib
import threading
from collections.abc import Callable, Iterator
from functools import cached_property, update_wrapper
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

from spanwatch.core.kernels.arguments import Kind, c_types

Function = TypeVar("Function", bound=Callable[..., Any])

_MOST_RESULTS = 8
_Results = ctypes.c_int64 * (1 + _MOST_RESULTS)  # their number comes first
_LOADING = threading.Lock()


def compiled(function: Function) -> Function:
    """Compiled on first use, and run without the interpreter lock.

    One that Python calls takes numbers and contiguous arrays, and returns nothing, an int or a tuple of ints.
    """
    return cast(Function, Kernel(function))


def inlined(function: Function) -> Function:
    """A kernel that becomes part of those that call it, however long it is. Measure: it can also slow them down."""
    return cast(Function, Kernel(function, is_inlined=True))


class Kernel:
    def __init__(self, function: Callable[..., Any], *, is_inlined: bool = False) -> None:
        update_wrapper(self, function)
        self.function, self.is_inlined = function, is_inlined
        self._entries: dict[tuple[Kind, ...], Callable[..., None]] = {}

    def __call__(self, *arguments: Any) -> Any:
        kinds: list[Kind] = []
        flat: list[int | float] = []
        for argument in arguments:
            if not isinstance(argument, np.ndarray):
                kinds.append(kind := float if isinstance(argument, float | np.floating) else int)
                # As an int64, one that is too large raises; ctypes would cut it off.
                flat.append(float(argument) if kind is float else int(np.int64(int(argument))))
            elif argument.flags.c_contiguous and argument.flags.aligned:
                kinds.append((argument.dtype, argument.ndim))
                flat += argument.ctypes.data, *argument.shape
            else:
                raise ValueError(f"{self.function.__name__} needs contiguous arrays")
        entry, results = self._entries.get(key := tuple(kinds)) or self._load(key), _Results(-1)
        entry(results, *flat)
        if (count := results[0]) < 0:
            raise RuntimeError(f"{self.function.__name__} failed")
        return tuple(results[1 : 1 + count]) if count > 1 else results[1] if count else None

    @cached_property
    def dispatcher(self) -> Any:
        import numba

        jit = numba.njit(_nrt=False, error_model="numpy", no_cpython_wrapper=True, forceinline=self.is_inlined)
        return jit(self.function)

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self.dispatcher._numba_type_

    def _load(self, kinds: tuple[Kind, ...]) -> Callable[..., None]:
        from spanwatch.core.kernels import machine_code

        with _LOADING:
            if kinds not in self._entries:
                digest = hashlib.sha256(repr([kinds, *_ingredients(self, set())]).encode()).hexdigest()
                if not (address := machine_code.load(name := self.function.__name__, digest)):
                    from spanwatch.core.kernels.translation import translate

                    address, code = translate(self.dispatcher, kinds, _MOST_RESULTS)
                    if code:
                        machine_code.save(name, digest, code)
                types = [each for kind in kinds for each in c_types(kind)]
                self._entries[kinds] = ctypes.CFUNCTYPE(None, _Results, *types)(address)
        return self._entries[kinds]


def _ingredients(thing: object, seen: set[Kernel]) -> Iterator[object]:
    """All that ends up in a kernel's machine code: its own code, its constants, and those of the kernels it calls."""
    if isinstance(thing, Kernel):
        if thing not in seen:
            seen.add(thing)
            yield thing.is_inlined
            yield from _ingredients(code := thing.function.__code__, seen)
            for name in code.co_names:
                yield from _ingredients(thing.function.__globals__.get(name), seen)
    elif isinstance(thing, CodeType):
        yield thing.co_code, thing.co_names, thing.co_consts
    elif isinstance(thing, np.ndarray):
        yield thing.dtype, thing.shape, hashlib.sha256(thing.tobytes()).digest()
    else:
        yield thing.__name__ if isinstance(thing, ModuleType) else thing
