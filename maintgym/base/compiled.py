"""The decorator behind every numba kernel.

A kernel that is not in the cache is interpreted at first, with the same results, and compiled only once it
has had real work to do.
"""

import gc
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar, cast, overload

from numba import config, types
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import OmittedArg
from numba.core.registry import CPUDispatcher

from maintgym.base.kernel_cache import NOTICES, KernelCache
from maintgym.base.stopwatch import PAUSE

Function = TypeVar("Function", bound=Callable[..., Any])

_DEFAULTS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Unless these are spelt out, a kernel inherits them from the caller that compiles it first.
_NOT_INHERITED = {"fastmath": False, "forceinline": False, "_nrt": True}

ALWAYS_COMPILE = "MAINTGYM_ALWAYS_COMPILE"  # an environment variable, so that workers inherit it
# How much of each kernel a process interprets: about a third of a second. Compiling one takes 0.5 to 12
# seconds, but what stays below this is interpreted again in every run, so it has to be short.
_TICKS = 500_000
_TICKS_AN_ARGUMENT = 50  # for finding its type

_Dispatcher: Any = CPUDispatcher  # numba's type stubs leave out the hooks


class Kernel(_Dispatcher):
    """What `numba.njit` makes, with our cache. The tests in tests/base check each hook into numba."""

    def __init__(self, py_func: Any, locals: Any = None, targetoptions: Any = None) -> None:
        super().__init__(py_func, locals or {}, targetoptions)
        self._cache: Any = KernelCache(self)
        self._ticks_left = _TICKS

    def compile(self, sig: tuple) -> Any:
        with global_compiler_lock:
            if sig in self.overloads or self._cache.holds(sig):
                return super().compile(sig)
            with event.trigger_event(PAUSE), self._cache.turn_to_compile(sig), _without_collecting():
                return super().compile(sig)

    def _compile_for_args(self, *arguments: Any) -> Any:
        """numba calls this when it has no machine code for these arguments, and then calls the result."""
        signature = tuple(map(self._type_of, arguments))
        if self._cache.holds(signature):
            return self.compile(signature)
        # Intel's vector library, where it is installed, rounds otherwise than the one that we interpret with.
        if os.environ.get(ALWAYS_COMPILE, "0") not in ("", "0") or vars(config)["USING_SVML"]:
            return super()._compile_for_args(*arguments)
        return self._interpret_or_compile

    def _interpret_or_compile(self, *arguments: Any) -> Any:
        from maintgym.base.interpreter.run import interpret

        with global_compiler_lock, event.trigger_event(PAUSE):
            ticks, self._ticks_left = self._ticks_left - _TICKS_AN_ARGUMENT * len(arguments), 0
            try:
                result, self._ticks_left = interpret(self, arguments, ticks)
                return result
            except Exception as reason:  # if the error is the kernel's own, it comes again below
                NOTICES.debug("compiling %s: %r", self.__name__, reason)
        return super()._compile_for_args(*arguments)(*arguments)

    def _type_of(self, argument: Any) -> types.Type:
        is_omitted = isinstance(argument, OmittedArg)
        return types.Omitted(argument.value) if is_omitted else self.typeof_pyval(argument)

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


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes so many objects that looking for garbage among them takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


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
