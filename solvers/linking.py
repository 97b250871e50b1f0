"""Has LLVM optimise each kernel once, as a whole.

Left alone, numba makes machine code of every function with all that it calls, again at each level of calls, and keeps
each callable from outside, so that all its arguments must be passed. This stands on numba's private code libraries.
"""

import gc
from types import SimpleNamespace
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Piece(JITCodeLibrary):
    """The code of a function that only kernels call. It is never run by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else self._codegen


class _Whole(JITCodeLibrary):
    """A kernel, which keeps its pieces to itself."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_ZN10coastpoint"):
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class PieceCompiler(Compiler):
    library: type[JITCodeLibrary] = _Piece

    def compile_extra(self, func: Any) -> Any:
        state: Any = self.state
        state.library = self.library(state.targetctx.codegen(), func.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(func)


class WholeCompiler(PieceCompiler):
    library = _Whole

    def compile_extra(self, func: Any) -> Any:
        """Without collections of garbage, which would take a tenth of the time."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if collecting:
                gc.enable()
