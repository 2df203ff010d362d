"""The decorator behind every numba kernel."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast, overload

from numba import types
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from maintgym.base.kernel_cache import KernelCache
from maintgym.base.stopwatch import PAUSE

Function = TypeVar("Function", bound=Callable[..., Any])

_DEFAULTS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Unless these are spelt out, a kernel inherits them from the caller that compiles it first.
_NOT_INHERITED = {"fastmath": False, "forceinline": False, "_nrt": True}


class Kernel(CPUDispatcher):
    """What `numba.njit` makes, with our cache. tests/base/test_compiled.py checks each hook into numba."""

    def __init__(self, py_func: Any, locals: Any = None, targetoptions: Any = None) -> None:
        super().__init__(py_func, locals or {}, targetoptions)
        self._cache: Any = KernelCache(self)

    def compile(self, sig: tuple) -> Any:
        with global_compiler_lock:
            if sig in self.overloads or self._cache.holds(sig):
                return super().compile(sig)
            with event.trigger_event(PAUSE), self._cache.turn_to_compile(sig):
                return super().compile(sig)

    def get_call_template(self, args: tuple, kws: dict) -> Any:
        # numba would compile a kernel again for every constant that another kernel passes to it.
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)

    @property
    def _numba_type_(self) -> types.Dispatcher:
        """What other kernels call. One that calls itself keeps to the version that is being compiled."""
        return types.Dispatcher(self if self.is_compiling else self._callee)

    @cached_property
    def _callee(self) -> "Kernel":
        """The same without its entry from Python, which takes as long to compile as the kernel itself."""
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return self if options == self.targetoptions else Kernel(self.py_func, targetoptions=options)


@overload
def compiled(function: Function, /) -> Function: ...
@overload
def compiled(**options: Any) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit`, cached on disk, releasing the GIL, with numpy's rules for division by zero."""

    def compile_lazily(function: Function) -> Function:
        return cast(Function, Kernel(function, targetoptions=_DEFAULTS | _NOT_INHERITED | options))

    return compile_lazily if function is None else compile_lazily(function)


# Without reference counts, kernels pass slices of arrays as cheaply as pointers. They cannot allocate.
unmanaged = compiled(_nrt=False)
# The same, compiled into its callers, which makes an environment's step a third quicker.
lean = compiled(_nrt=False, forceinline=True)
# A lean kernel that only kernels may call: from Python it would crash.
inner = compiled(_nrt=False, forceinline=True, no_cpython_wrapper=True)
# Written into its callers before typing, which lets it return a tuple with a record in it.
expanded = compiled(inline="always")
