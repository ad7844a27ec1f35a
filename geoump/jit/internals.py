"""Compile sooner, by way of numba's private members. Only the tested releases of numba load this.

numba optimises each function, with all that it calls, and turns it into machine code. For a function that
only compiled code calls, that is thrown away: the kernel at the top does it all again.
"""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import codegen, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

_njit: Any = numba.njit


def as_kernel(function: Callable[..., Any], on_save_error: Callable[[], None], **options: Any) -> Any:
    """A process that needs what another is compiling waits for that, and takes it from the cache."""
    compiled = _njit(function, _nrt=True, **options)
    if not options["cache"]:
        return compiled
    lock = Path(compiled.stats.cache_path, f"{compiled.py_func.__module__}.{compiled.__name__}.lock")
    compile_now, save = compiled.compile, compiled._cache.save_overload

    def compile_in_turn(signature: Any) -> Any:
        with global_compiler_lock, ExitStack() as held:
            with suppress(OSError, NotImplementedError):
                held.enter_context(FileLock(lock))
            return compile_now(signature)

    def try_to_save(*overload: Any) -> None:
        try:
            save(*overload)
        except OSError:
            on_save_error()

    def load(signature: Any, context: Any) -> Any:
        # numba would first load its whole compiler. Our kernels need only its allocator.
        rtsys.initialize(context)
        with compiled._cache._guard_against_spurious_io_errors():
            return compiled._cache._load_overload(signature, context)

    compiled.compile = compile_in_turn
    compiled._cache.load_overload, compiled._cache.save_overload = load, try_to_save
    return compiled


def as_part(function: Callable[..., Any], **options: Any) -> Any:
    """Counting references to the arrays passed in would cost more than most of these functions do."""
    options |= {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled = _njit(function, pipeline_class=_PartCompiler, **options)
    template_for = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: template_for(tuple(map(_widened, args)), kws)
    return compiled


def _widened(argument: Any) -> Any:
    """Without this, numba compiles a copy of the function for each constant and each width of integer."""
    if isinstance(argument, numba.types.Integer):
        return numba.types.int64
    return numba.types.boolean if isinstance(argument, numba.types.Boolean) else argument


class _PartCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _Part(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


class _Part(codegen.JITCodeLibrary):
    """A library that is only ever linked into others."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """Only a kernel asks, so what this part calls is linked in once, and not at every level of calls."""
        if self._shared_module is None:
            own, self._final_module = self._final_module, self._final_module.clone()
            libraries = _called_by(self, {})
            for part in (each for each in libraries if isinstance(each, _Part)):
                self._final_module.link_in(part._final_module, preserve=True)
            for whole in (each for each in libraries if not isinstance(each, _Part)):
                self._final_module.link_in(whole._get_module_for_linking(), preserve=True)
            super()._get_module_for_linking()
            self._final_module = own
        return self._shared_module

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return _NoEngine(self._codegen)


def _called_by(part: _Part, found: dict[Any, None]) -> dict[Any, None]:
    for library in part._linking_libraries:
        if library not in found:
            found[library] = None
            if isinstance(library, _Part):
                _called_by(library, found)
    return found


class _NoEngine:
    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, env: Any) -> None:
        """There is no machine code to tell."""
