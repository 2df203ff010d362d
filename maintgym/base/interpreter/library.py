"""Stand-ins for `np`, `math` and the builtins: only what gives numba's result, to the bit."""

import ctypes
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from llvmlite.binding import address_of_symbol

from maintgym.base.interpreter.attempt import ATTEMPT
from maintgym.base.interpreter.numbers import Single, Unsigned, refuse
from maintgym.base.interpreter.values import Array, dtype_of, outward

_SHORT_LOOP = 100


@cache
def _c_function(name: str, arguments: int) -> Callable[..., float]:
    signature = ctypes.PYFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * arguments)
    return signature(address_of_symbol(name) or refuse())


def _from_c(name: str) -> Callable[..., float]:
    """The very function that compiled code calls. Python's may round otherwise, or raise."""

    def call(*numbers: float) -> float:
        ATTEMPT.tick()
        for number in numbers:
            if type(number) is not float:  # numba has other functions for other types
                refuse()
        return _c_function(name, len(numbers))(*numbers)

    return call


def _of_one_number(name: str) -> Callable[[float], float]:
    call = _from_c(name)
    return lambda number: call(float(number) if type(number) is int else number)


def _cast(kind: type, convert: Callable[[Any], Any]) -> Any:
    """A type that is called to convert a number, or given as a dtype."""
    vars(convert)["dtype"] = np.dtype(kind)
    return convert


def _integer_cast(kind: type) -> Any:
    limits: Any = np.iinfo(kind)
    low, high = limits.min, limits.max

    def convert(number: Any) -> int:
        if type(number) is int and low <= number <= high:
            return number if low else Unsigned(number)
        if isinstance(number, float) and not low <= number <= high:
            refuse()
        wrapped = (int(number) - low) % (high - low + 1) + low
        return wrapped if low else Unsigned(wrapped)

    return _cast(kind, convert)


class _Double(float):
    def view(self, kind: Any) -> int:
        return int(np.float64(self).view(np.int64)) if dtype_of(kind) == np.int64 else refuse()


def _range(*bounds: int) -> Iterable[int]:
    ATTEMPT.tick()
    steps = range(*bounds)
    ticking = steps if len(steps) < _SHORT_LOOP else _ticking(steps)
    is_unsigned = type(bounds[0]) is Unsigned and all(type(each) is Unsigned for each in bounds)
    return map(Unsigned, ticking) if is_unsigned else ticking


def _ticking(steps: range) -> Iterator[int]:
    for step in steps:
        ATTEMPT.tick()
        yield step


def _full(shape: Any, value: Any, kind: Any = None) -> Array:
    if kind is None and type(value) not in (float, bool):  # the width of an integer is not known here
        refuse()
    return Array(np.full(shape, value, None if kind is None else dtype_of(kind)))


def _zeros(shape: Any, kind: Any = float) -> Array:
    return Array(np.zeros(shape, dtype_of(kind)))


def _concatenate(arrays: tuple[Array, ...]) -> Array:
    return Array(np.concatenate([outward(each) for each in arrays], casting="no"))


def trailing_zeros(bits: int) -> int:
    return type(bits)((int(bits) & -int(bits)).bit_length() - 1) if bits else refuse()


_int64 = _integer_cast(np.int64)

BUILTINS = {
    **{each.__name__: each for each in (abs, bool, divmod, enumerate, len, max, min, zip)},
    "range": _range,
    "round": lambda number: _int64(round(number)),
    "int": _cast(np.int64, lambda number: number if type(number) is Unsigned else _int64(number)),
    "float": _cast(np.float64, lambda number: number if type(number) is Single else float(number)),
}
MATH = SimpleNamespace(
    **{name: getattr(math, name) for name in ("inf", "nan", "pi", "isfinite", "isinf", "isnan", "frexp")},
    **{name: _of_one_number(name) for name in ("erfc", "exp", "expm1", "lgamma", "log", "log1p", "sqrt")},
    **{name: _from_c(name) for name in ("copysign", "pow")},
    floor=lambda number: _int64(math.floor(number)),
    ceil=lambda number: _int64(math.ceil(number)),
)
NUMPY = SimpleNamespace(
    **{name: _from_c(name) for name in ("ceil", "exp", "floor", "log", "rint")},
    **{name: _integer_cast(getattr(np, name)) for name in ("int8", "int16", "int32", "uint32", "uint64")},
    int64=_int64,
    bool_=_cast(np.bool_, lambda value: bool(value)),
    float32=_cast(np.float32, lambda number: Single(np.float32(number))),
    float64=_cast(np.float64, lambda number: _Double(number)),
    inf=np.inf,
    empty=_zeros,
    empty_like=lambda array: _zeros(array.shape, array.dtype),
    zeros=_zeros,
    concatenate=_concatenate,
    ndindex=np.ndindex,
    ones=lambda shape, kind=float: _full(shape, 1, kind),
    full=_full,
)
