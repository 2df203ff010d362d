"""The numbers that numba treats otherwise than Python treats `int` and `float`.

numba widens signed integers to 64 bits before it computes, so `int` serves for all of those. Their overflow
is undefined there, and no kernel may rely on it.
"""

import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from maintgym.base.interpreter.attempt import GiveUp

ALL_BITS, SIGN_BIT = 2**64 - 1, 2**63
Operation = Callable[[Any, Any], Any]


def refuse(*operands: Any) -> NoReturn:
    raise GiveUp("an operation that is not interpreted")


class Unsigned(int):
    """It wraps around among its own kind, and turns signed with an `int`."""

    __slots__ = ()
    __neg__ = __pos__ = __abs__ = __divmod__ = __rdivmod__ = refuse

    def __rshift__(self, places: int) -> "Unsigned":
        return Unsigned(int(self) >> int(places)) if places < 64 else refuse()

    def __lshift__(self, places: int) -> "Unsigned":
        return Unsigned(int(self) << int(places) & ALL_BITS) if places < 64 else refuse()


class Single(float):
    """A float32. Beside a float64 it is widened, which is what `float` does anyway.

    Two of them give a float32, unless numba has widened the variable that holds one because it holds a
    float64 elsewhere. That cannot be seen from here, so only results that are the same both ways pass.
    """

    __slots__ = ()
    __divmod__ = __rdivmod__ = refuse

    def __neg__(self) -> "Single":
        return Single(-float(self))

    def __abs__(self) -> "Single":
        return Single(abs(float(self)))

    def __pos__(self) -> "Single":
        return self


def _of_unsigned(operation: Operation) -> Operation:
    def compute(left: Any, right: Any) -> Any:
        if type(left) is type(right):
            return Unsigned(operation(int(left), int(right)) & ALL_BITS)
        if float in (type(left), type(right)):
            return operation(float(left), float(right))
        if int in (type(left), type(right)) and max(left, right) < SIGN_BIT:
            return operation(int(left), int(right))
        return refuse()

    return compute


def _of_singles(operation: Operation) -> Operation:
    def compute(left: Any, right: Any) -> float:
        result = operation(float(left), float(right))
        if float in (type(left), type(right)):
            return result
        # So too with an integer, as one of up to 16 bits would leave it a float32.
        return Single(result) if float(np.float32(result)) == result else refuse()

    return compute


def _teach(kind: type, rule: Callable[[Operation], Operation], *names: str) -> None:
    for name in names:
        compute = rule(getattr(operator, f"__{name}__"))
        setattr(kind, f"__{name}__", compute)
        setattr(kind, f"__r{name}__", lambda right, left, compute=compute: compute(left, right))


_teach(Unsigned, _of_unsigned, "add", "sub", "mul", "floordiv", "mod", "and", "or", "xor")
_teach(Single, _of_singles, "add", "sub", "mul", "floordiv", "mod", "truediv")
