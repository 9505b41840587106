"""Compiles kernels, the loops that run over every sample.

numba takes most of a second to start, which is half of a short run. So it only compiles; the machine code is cached,
and later processes load that without it. In return a kernel neither allocates nor raises: its caller brings the arrays.
This uses private parts of numba and llvmlite. If it fails, kernels run through numba's public API, without a cache.
"""

import hashlib
import logging
import threading
from collections.abc import Callable, Iterator
from functools import cache, update_wrapper
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

from spanwatch.core.kernels.arguments import Kind, c_function, check, kind_of

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger(__name__)
_LOADING = threading.Lock()
_FALLBACK_WARNING = (
    "Machine code cannot be cached or loaded (%s: %s). The results are the same, but every start now compiles anew. "
    "Install the versions of numba and llvmlite in constraints.txt."
)


def compiled(function: Function) -> Function:
    """Makes a kernel of a function: it is compiled on first use, and runs without the interpreter lock.

    A kernel that Python calls takes numbers and contiguous arrays, and returns nothing, an int or a tuple of ints.
    """
    return cast(Function, Kernel(function))


def inlined(function: Function) -> Function:
    """A kernel that becomes part of those that call it, however long it is. Measure: it can also slow them down."""
    return cast(Function, Kernel(function, is_inlined=True))


class Kernel:
    """A function that runs as cached machine code or, if that fails in this process, through ordinary numba."""

    _uses_fallback = False

    def __init__(self, function: Callable[..., Any], *, is_inlined: bool = False) -> None:
        update_wrapper(self, function)
        self.function, self.is_inlined = function, is_inlined
        self._entries: dict[tuple[Kind, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        checked = [check(each, self.function.__name__) for each in arguments]
        kinds = tuple(map(kind_of, checked))
        return (self._entries.get(kinds) or self._load(kinds))(*checked)

    def _load(self, kinds: tuple[Kind, ...]) -> Callable[..., Any]:
        with _LOADING:
            if kinds not in self._entries and not Kernel._uses_fallback:
                try:
                    self._entries[kinds] = c_function(self._address(kinds), kinds, self.function.__name__)
                except Exception as error:  # private parts of numba and llvmlite may change in any way
                    Kernel._uses_fallback = True
                    _log.warning(_FALLBACK_WARNING, type(error).__name__, str(error).partition("\n")[0])
            if kinds not in self._entries:
                self._entries[kinds] = _jitted(self, nogil=True)
        return self._entries[kinds]

    def _address(self, kinds: tuple[Kind, ...]) -> int:
        """Loads the machine code from the cache, or else compiles and caches it."""
        from spanwatch.core.kernels import machine_code

        digest = hashlib.sha256(repr([kinds, *_ingredients(self, set())]).encode()).hexdigest()
        if not (address := machine_code.load(name := self.function.__name__, digest)):
            from spanwatch.core.kernels.translation import translate

            address, code = translate(_jitted(self, _nrt=False, no_cpython_wrapper=True), kinds)
            if code:
                machine_code.save(name, digest, code)
        return address


@cache
def _jitted(kernel: Kernel, **options: bool) -> Any:
    """Gives numba a copy of the kernel's function, in whose globals the kernels that it calls are jitted likewise."""
    import numba

    code, names = kernel.function.__code__, kernel.function.__globals__
    called = {name: _jitted(names[name], **options) for name in code.co_names if isinstance(names.get(name), Kernel)}
    return numba.njit(error_model="numpy", forceinline=kernel.is_inlined, **options)(FunctionType(code, names | called))


def _ingredients(thing: object, seen: set[Kernel]) -> Iterator[object]:
    """Yields all that ends up in a kernel's machine code: its code and constants, and those of the kernels it calls."""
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
