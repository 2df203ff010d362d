"""Running calls of kernels both interpreted and compiled, to compare the two."""

import threading
from collections import Counter
from contextlib import contextmanager

import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from maintgym.base.compiled import ALWAYS_COMPILE, Kernel
from maintgym.base.interpreter.run import interpret

_MOST_BYTES = 4e6  # of a call's arguments, which are copied three times
_TICKS_A_CALL = 2000  # for those copies


def leaves(value):
    if isinstance(value, tuple):
        return [leaf for each in value for leaf in leaves(each)]
    return [value]


def bits(value):
    """Equal only for equal types and digits. All NaNs are alike."""
    if isinstance(value, tuple):
        return type(value), [bits(each) for each in value]
    if not isinstance(value, np.ndarray | np.void):
        return type(value), repr(value)
    array = np.asarray(value)
    if array.dtype.names:
        return [bits(array[name]) for name in array.dtype.names]
    array = np.where(np.isnan(array), np.nan, array) if array.dtype.kind == "f" else array
    array = array.view(np.uint8) > 0 if array.dtype == bool else array  # `np.empty` leaves other bytes
    return array.dtype, array.shape, array.tobytes()


class Comparison:
    def __init__(self, ticks):
        self.called, self.agreed, self.differed, self.given_up = set(), Counter(), Counter(), {}
        self.ticks, self.spent = ticks, Counter()

    def call(self, kernel, arguments):
        self.called.add(kernel)
        arrays = [each for each in leaves(arguments) if isinstance(each, np.ndarray | np.void)]
        arrays = [np.asarray(each) for each in arrays if each.flags.writeable]
        is_alone = threading.current_thread() is threading.main_thread()
        left = self.ticks - self.spent[kernel]
        if not is_alone or left <= 0 or sum(each.nbytes for each in arrays) > _MOST_BYTES:
            return CPUDispatcher.__call__(kernel, *arguments)
        name = f"{kernel.__module__}.{kernel.__name__}"
        before = [each.copy() for each in arrays]
        try:
            with global_compiler_lock:
                result, left = interpret(kernel, arguments, left)
            interpreted = bits((result, *arrays))
        except Exception as reason:
            interpreted, self.given_up[name], left = None, reason, 0
            assert bits(tuple(arrays)) == bits(tuple(before)), f"{name} was not taken back"
        for array, old in zip(arrays, before, strict=True):
            array[...] = old
        self.spent[kernel] = self.ticks - left + _TICKS_A_CALL
        result = CPUDispatcher.__call__(kernel, *arguments)
        if interpreted is not None:
            (self.agreed if interpreted == bits((result, *arrays)) else self.differed)[name] += 1
        return result


@contextmanager
def compared(ticks):
    """Each kernel that Python calls is also interpreted, for so many ticks. The compiled result is used."""
    comparison = Comparison(ticks)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(ALWAYS_COMPILE, "1")
        patch.setattr(
            Kernel, "__call__", lambda kernel, *given: comparison.call(kernel, given), raising=False
        )
        yield comparison
