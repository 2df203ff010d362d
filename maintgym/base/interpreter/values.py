"""Arrays and records as a kernel sees them. What they lack, such as sums of arrays, is left to compiling."""

from collections.abc import Callable, Iterator
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np

from maintgym.base.interpreter.attempt import ATTEMPT
from maintgym.base.interpreter.numbers import SIGN_BIT, Single, Unsigned, refuse


class _Stored:
    __slots__ = ("_raw",)
    __eq__ = __ne__ = __bool__ = refuse

    def __init__(self, raw: Any) -> None:
        self._raw = raw

    def __getitem__(self, index: Any) -> Any:
        ATTEMPT.tick()
        found = self._raw[index]
        return _INWARD[type(found)](found)

    def __setitem__(self, index: Any, value: Any) -> None:
        ATTEMPT.tick()
        old = self._raw[index]
        old = old.copy() if type(old) in _VIEWS else old
        self._raw[index] = value._raw if isinstance(value, _Stored) else value
        ATTEMPT.overwritten.append((self._raw, index, old))


class Array(_Stored):
    __slots__ = ()
    shape = property(lambda self: self._raw.shape)
    size = property(lambda self: self._raw.size)
    dtype = property(lambda self: self._raw.dtype)

    def __len__(self) -> int:
        return len(self._raw)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self._raw)))

    def copy(self) -> "Array":
        return Array(self._raw.copy())

    def ravel(self) -> "Array":
        return Array(self._raw.ravel())

    def view(self, kind: Any) -> "Array":
        return Array(self._raw.view(dtype_of(kind)))

    def sum(self) -> Any:
        """In order, where numpy would add in pairs."""
        if self._raw.ndim > 1 or self.dtype not in (np.float64, np.int64, np.bool_):
            refuse()
        total = 0.0 if self.dtype == np.float64 else 0
        for each in self:
            total += each
        return total


@cache
def _record_class(names: tuple[str, ...]) -> type:
    def field(name: str) -> property:
        return property(itemgetter(name), lambda record, value: record.__setitem__(name, value))

    return type("Record", (_Stored,), {"__slots__": (), **{name: field(name) for name in names}})


def dtype_of(kind: Any) -> np.dtype:
    """The stand-ins for `float`, `np.int32` and the like carry their `dtype`."""
    return np.dtype(getattr(kind, "dtype", kind))


def inward(value: Any) -> Any:
    """An argument or a constant, for interpreted code."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(inward, value))
    if type(value) is int:
        return value if value < SIGN_BIT else Unsigned(value)
    return value if value is None or isinstance(value, np.dtype) else _INWARD[type(value)](value)


def outward(value: Any) -> Any:
    """A result, as numba hands it to Python."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(outward, value))
    if isinstance(value, Array):
        return value._raw
    if value is None or isinstance(value, bool):
        return value
    return int(value) if isinstance(value, int) else float(value) if isinstance(value, float) else refuse()


_VIEWS = (np.ndarray, np.void)
_INWARD: dict[type, Callable[[Any], Any]] = {
    np.ndarray: Array,
    np.void: lambda record: _record_class(record.dtype.names)(record),
    **dict.fromkeys((float, np.float64), float),
    np.float32: Single,
    **dict.fromkeys((bool, np.bool_), bool),
    **{np.dtype(code).type: int for code in "bhilq"},
    **{np.dtype(code).type: Unsigned for code in "BHILQ"},
}
