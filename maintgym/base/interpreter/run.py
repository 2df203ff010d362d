"""A kernel's own bytecode, run with stand-ins for all that it reads.

The result is that of the compiled kernel, or there is none: whatever has no faithful stand-in raises, and
then all that was written is taken back.
"""

import dis
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import OmittedArg
from numba.extending import is_jitted

from maintgym.base.interpreter import library
from maintgym.base.interpreter.attempt import ATTEMPT, GiveUp
from maintgym.base.interpreter.values import inward, outward
from maintgym.base.kernel_digest import globals_read

# numba multiplies out whole powers, where Python calls `pow`, and its `~True` is False.
_UNFAITHFUL = {
    (each.opcode, each.arg or 0)
    for each in dis.get_instructions(compile("a ** b; a **= b; ~a", "", "exec"))
    if each.opname in ("BINARY_OP", "UNARY_INVERT")
}


def interpret(kernel: Any, arguments: tuple, ticks: int) -> tuple[Any, int]:
    """The kernel's result, and the ticks that are left. If this raises, the arguments are as they were."""
    with ATTEMPT.lasting(ticks), np.errstate(all="ignore"):
        ATTEMPT.tick()
        given = (each.value if isinstance(each, OmittedArg) else each for each in arguments)
        return outward(_function_of(kernel)(*map(inward, given))), ATTEMPT.ticks_left


@cache
def _function_of(kernel: Any) -> Callable[..., Any]:
    function = kernel.py_func
    if kernel.targetoptions["fastmath"] or _has_unfaithful_operator(function.__code__):
        raise GiveUp(f"{kernel.__name__} uses fastmath, ** or ~")
    names: dict[str, Any] = {"__builtins__": library.BUILTINS}
    for name, value in globals_read(function).items():
        with suppress(KeyError):  # it has no stand-in, which matters only if it is reached
            names[name] = _stand_in(value)
    cells = tuple(CellType(_stand_in(cell.cell_contents)) for cell in function.__closure__ or ())
    return FunctionType(function.__code__, names, None, inward(function.__defaults__), cells)


def _has_unfaithful_operator(code: CodeType) -> bool:
    inside = (each for each in code.co_consts if isinstance(each, CodeType))
    operations = zip(code.co_code[::2], code.co_code[1::2], strict=True)
    return not _UNFAITHFUL.isdisjoint(operations) or any(map(_has_unfaithful_operator, inside))


def _stand_in(value: Any) -> Any:
    if is_jitted(value):

        def call(*arguments: Any, **named: Any) -> Any:
            ATTEMPT.tick()
            return _function_of(value)(*arguments, **named)

        return call
    if isinstance(value, ModuleType):
        return library.NUMPY if value is np else library.MATH if value is math else _Module(value)
    if isinstance(value, type) and issubclass(value, tuple):
        return value
    if getattr(value, "__module__", "") == "numba.cpython.unsafe.numbers":
        return vars(library)[value.__name__]
    return inward(value)


class _Module:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, _stand_in(getattr(self._module, name)))
        return getattr(self, name)
