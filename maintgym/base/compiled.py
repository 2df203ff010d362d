"""The decorator behind every numba kernel."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast, overload

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_stamps: dict[str, frozenset[tuple[str, str]]] = {}


@overload
def compiled(function: Function, /) -> Function: ...
@overload
def compiled(**options: Any) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit`, cached on disk, releasing the GIL, with numpy's rules for division by zero."""

    def compile_lazily(function: Function) -> Function:
        defaults: Any = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        # Unless these are spelt out, a kernel inherits them from the caller that compiles it first.
        defaults |= {"fastmath": False, "forceinline": False, "_nrt": True}
        kernel = numba.njit(**(defaults | options))(function)
        # numba would compile a kernel again for every constant that another kernel passes to it.
        with suppress(AttributeError):
            typed = kernel.get_call_template
            kernel.get_call_template = lambda args, kws: typed(tuple(map(numba.types.unliteral, args)), kws)
        # RuntimeError: no folder is writable, so the kernel compiles in each process instead.
        with suppress(RuntimeError, AttributeError):
            kernel.enable_caching()
            # numba watches a kernel's own file only, and would go on running an edited callee's old code.
            kernel._cache._cache_file._source_stamp = sorted(_stamp(function.__module__))
        return cast(Function, kernel)

    return compile_lazily if function is None else compile_lazily(function)


def _stamp(module_name: str) -> frozenset[tuple[str, str]]:
    """A digest of a module's file, and of every module whose kernels it imports."""
    if module_name not in _stamps:
        module = sys.modules[module_name]
        stamp = {(module_name, hashlib.sha256(Path(module.__file__ or "").read_bytes()).hexdigest())}
        for value in list(vars(module).values()):
            if isinstance(value, ModuleType):
                stamp |= _stamps.get(value.__name__, frozenset())
            elif isinstance(value, numba.core.dispatcher.Dispatcher):
                stamp |= _stamps.get(value.py_func.__module__, frozenset())
        _stamps[module_name] = frozenset(stamp)
    return _stamps[module_name]


# Without reference counts, kernels pass slices of arrays as cheaply as pointers. They cannot allocate.
unmanaged = compiled(_nrt=False)
# The same, compiled into its callers, which makes an environment's step a third quicker.
lean = compiled(_nrt=False, forceinline=True)
# A lean kernel that only kernels may call: from Python it would crash. It compiles several times as quickly.
inner = compiled(_nrt=False, forceinline=True, no_cpython_wrapper=True)
# Written into its callers before typing, which lets it return a tuple with a record in it.
expanded = compiled(inline="always")
