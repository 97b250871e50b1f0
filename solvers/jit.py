"""Compilation of the numerical kernels."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

from .kernel_cache import KernelCache
from .linking import PieceCompiler, WholeCompiler

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, *, cached: bool = False, **options: Any) -> Function:
    njit: Any = numba.njit
    options["pipeline_class"] = WholeCompiler if cached else PieceCompiler
    compiled = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if cached:
        compiled._cache = KernelCache(compiled, bare=not options.get("_nrt", True))
    return compiled


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls. It may allocate, and runs without the GIL."""
    return _compile(function, cached=True)


def bare_kernel(function: Function) -> Function:
    """As `kernel`, for a function that allocates nothing: without reference counts it compiles and runs faster."""
    return _compile(function, cached=True, _nrt=False)


def part(function: Function) -> Function:
    """Compiles a function that only other kernels call, into them. It must not allocate."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def routine(function: Function) -> Function:
    """As `part`, for a function too large to copy into each caller."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def formula(function: Function) -> Function:
    """Leaves a function as it is for Python and its arrays, and lets kernels call it too."""
    register: Any = register_jitable
    return register(_nrt=False, forceinline=True, error_model="numpy")(function)


def is_cached(compiled: Any) -> bool:
    """Whether a kernel has been compiled on this machine before."""
    return compiled._cache.is_filled


@contextmanager
def on_compile(begun: Callable[[], None], took: Callable[[float], None] = lambda seconds: None) -> Iterator[None]:
    """Tells when this thread compiles a kernel rather than loading it from the cache, and how long that took."""
    thread, starts = threading.get_ident(), []

    class Listener(event.Listener):
        def on_start(self, event: Any) -> None:
            if threading.get_ident() == thread:
                starts.append(time.monotonic())
                if len(starts) == 1:
                    begun()

        def on_end(self, event: Any) -> None:
            if threading.get_ident() == thread and starts:
                seconds = time.monotonic() - starts.pop()
                if not starts:
                    took(seconds)

    with event.install_listener("numba:compile", Listener()):
        yield
