"""The cache of compiled kernels: never stale, and never inside the install.

Numba's own cache watches only the file that defines a kernel. This one is keyed on all that is compiled into it: its
code, every function that it calls, and the value of every constant that any of them reads, in whichever module.
It stands on numba's private `CompileResult._reduce` and `_rebuild`, which is why pyproject.toml bounds numba's version.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from opcode import opmap
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.dispatcher import Dispatcher


@cache
def cache_root() -> Path:
    """The first folder that can be written: the user's choice, the user's cache, or a private temporary one."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "coastpoint"
    folder = Path(os.environ.get("COASTPOINT_CACHE") or usual)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="coastpoint-"))
    return folder


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


@cache
def fingerprint(compiled: Any) -> str:
    """A hash of everything that a compiled function depends on."""
    function: FunctionType = compiled.py_func
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    given = [_described(value, ()) for value in (*enclosed, *(function.__defaults__ or ()))]
    own = function.__module__, function.__qualname__, sorted(compiled.targetoptions.items())
    return _digest(own, given, *_ingredients(function.__code__, function.__globals__))


def _ingredients(code: CodeType, namespace: dict[str, Any]) -> Iterator[object]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        yield from _ingredients(constant, namespace) if isinstance(constant, CodeType) else [constant]
    yield [_described(namespace[name], code.co_names) for name in _globals_read(code) if name in namespace]


def _globals_read(code: CodeType) -> list[str]:
    """Not the attributes, which may be named like a caller. `dis` would take as long as loading the kernels."""
    if len(code.co_names) > 127:  # an index then takes two instructions
        return list(code.co_names)
    operations = zip(code.co_code[::2], code.co_code[1::2], strict=True)
    return [code.co_names[index >> 1] for operation, index in operations if operation == opmap["LOAD_GLOBAL"]]


def _described(value: Any, names: tuple[str, ...]) -> object:
    """A global as the compiler sees it. Of a module, it sees the attributes among `names`."""
    if isinstance(value, Dispatcher):
        return fingerprint(value)
    if isinstance(value, ModuleType):
        used = ((name, vars(value)[name]) for name in names if name in vars(value))
        return [(name, _described(each, tuple(n for n in names if n != name))) for name, each in used]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), [_described(each, names) for each in value]
    if callable(value):  # a library's function, or a named tuple's class
        return getattr(value, "__name__", ""), getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
    return value


class KernelCache(NullCache):
    """One file for each signature of a kernel. `bare` says that the kernel keeps no reference counts."""

    def __init__(self, compiled: Any, bare: bool) -> None:
        self._compiled, self._bare = compiled, bare

    @cached_property
    def _stem(self) -> str:
        """Worked out at the first call, when all that the kernel names has been defined."""
        versions = sys.version, numba.__version__, np.__version__
        return f"{self._compiled.__name__}-{_digest(fingerprint(self._compiled), versions)}"

    def _file(self, signature: Any, context: Any) -> Path:
        types = [repr(each) for each in signature]
        return cache_root() / f"{self._stem}-{_digest(types, context.codegen().magic_tuple())}.nbc"

    @property
    def is_filled(self) -> bool:
        return any(cache_root().glob(f"{self._stem}-*.nbc"))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # A refresh imports the whole compiler and scipy.linalg, which takes as long as a plan. Bare code needs neither.
        if not self._bare:
            target_context.refresh()
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            stored = pickle.loads(self._file(sig, target_context).read_bytes())
            return compiler.CompileResult._rebuild(target_context, *stored)
        target_context.refresh()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # it holds addresses of this process
            return
        with suppress(OSError):  # a full disk costs only another compilation
            with tempfile.NamedTemporaryFile(dir=cache_root(), suffix=".part", delete=False) as file:
                file.write(serialize.dumps(cres._reduce()))
            os.chmod(file.name, 0o644)
            os.replace(file.name, self._file(sig, cres.target_context))
