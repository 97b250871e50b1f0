"""Compilation of the numerical kernels, with a cache that is never stale and never inside the install."""

import hashlib
import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import config, event

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _cache_root() -> Path:
    """The first folder that can be written: the user's choice, the user's cache, or a private temporary one."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "coastpoint"
    folder = Path(os.environ.get("COASTPOINT_CACHE") or usual)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="coastpoint-"))
    return folder


@cache
def _fingerprint(path: Path) -> str:
    """A hash of a module and of the sibling modules that it imports. Numba itself watches only the one file."""
    source = path.read_bytes()
    siblings = (path.with_name(f"{name.decode()}.py") for name in re.findall(rb"^from \.(\w+) import", source, re.M))
    return hashlib.sha256(source + "".join(map(_fingerprint, siblings)).encode()).hexdigest()[:16]


def _compile(function: Function, **options: Any) -> Function:
    home = Path(sys.modules[function.__module__].__file__ or "")
    settings: Any = config
    njit: Any = numba.njit
    theirs, settings.CACHE_DIR = settings.CACHE_DIR, str(_cache_root() / _fingerprint(home))
    try:
        compiled = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    finally:
        settings.CACHE_DIR = theirs
    return compiled


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls. It may allocate, and runs without the GIL."""
    return _compile(function, cache=True)


def bare_kernel(function: Function) -> Function:
    """As `kernel`, for a function that allocates nothing: without reference counts it compiles and runs faster."""
    compiled: Any = _compile(function, cache=True, _nrt=False)
    _load_lightly(getattr(compiled, "_cache", None))
    return compiled


def _load_lightly(cache: Any) -> None:
    """Before it loads anything, numba imports its whole compiler and scipy.linalg, which takes as long as a plan.

    A kernel without reference counts needs neither. This reaches into numba, so it stands aside if numba has changed.
    """
    if not all(hasattr(cache, name) for name in ("_load_overload", "_guard_against_spurious_io_errors")):
        return

    def load(signature: Any, context: Any) -> Any:
        with cache._guard_against_spurious_io_errors():
            if (found := cache._load_overload(signature, context)) is not None:
                return found
        context.refresh()
        return None

    cache.load_overload = load


def part(function: Function) -> Function:
    """Compiles a function that only other kernels call, into them. It must not allocate."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def routine(function: Function) -> Function:
    """As `part`, for a function too large to copy into each caller."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def is_cached(compiled: Any) -> bool:
    """Whether a kernel has been compiled on this machine before."""
    return any(Path(compiled.stats.cache_path).glob(f"*.{compiled.__name__}-*.nbc"))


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
