"""numba's private names and options, which make kernels and their compilation faster.

jit.py imports this only for the versions of numba that it was checked with.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler


class _PartLibrary(codegen.JITCodeLibrary):
    """The code of a step or routine, which becomes machine code only within its kernel.

    numba would assemble each part alone, and again within each part that calls it. The parts are
    still optimised one by one: without that, kernels run up to 8% slower.
    """

    @property
    def codegen(self) -> Any:
        # With no machine code there is nowhere to store the function's environment.
        return SimpleNamespace(set_env=lambda *_: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _PartCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
PART_OPTIONS = {"no_cpython_wrapper": True, "pipeline_class": _PartCompiler}
