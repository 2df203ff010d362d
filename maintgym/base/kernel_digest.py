"""A digest of all that goes into a kernel's machine code.

numba freezes the globals that a kernel reads and builds in the kernels that it calls, but its own cache
watches only the kernel's file. This follows the names instead, so an edit recompiles just what it reaches.
"""

import hashlib
from collections.abc import Iterator
from inspect import unwrap
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.extending import is_jitted

_LIBRARIES = ("builtins", "llvmlite", "math", "numba", "numpy")  # their versions stand for their contents


def digest(*values: Any) -> str:
    """Of kernels, numba's types and constants. It is the same in every process and wherever the files lie."""
    return hashlib.sha256(repr(_described(values, {})).encode()).hexdigest()


def functions_reached(*kernels: Any) -> set[FunctionType]:
    """Those of these kernels, and of all that they call."""
    seen: dict[Any, int] = {}
    _described(kernels, seen)
    return set(seen)


def globals_read(function: FunctionType) -> dict[str, Any]:
    """The globals that a function names. An attribute of the same name counts too, which does no harm."""
    return {
        name: function.__globals__[name] for name in _names(function.__code__) if name in function.__globals__
    }


def _described(value: Any, seen: dict[Any, int]) -> Any:
    if value is None or isinstance(value, str | bytes | int | float):
        return value
    if isinstance(value, tuple | list):
        return [getattr(value, "_fields", ()), *(_described(item, seen) for item in value)]
    if isinstance(value, dict):
        return {name: _described(item, seen) for name, item in sorted(value.items())}
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray | np.generic):
        return repr(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, types.Dispatcher):
        return _described(value.dispatcher, seen)
    if isinstance(value, types.Type):
        return type(value).__name__, _described(value.key, seen)
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, value.co_varnames, _described(value.co_consts, seen)
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, type):  # the fields are those of a named tuple
        fields = getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})
        return value.__module__, value.__qualname__, _described(fields, seen)
    if is_jitted(value):
        return _described((value.targetoptions, value.py_func), seen)
    if isinstance(function := unwrap(value), FunctionType):
        return _described_function(function, seen)
    return repr(value)


def _described_function(function: FunctionType, seen: dict[Any, int]) -> Any:
    name = function.__module__, function.__qualname__
    if _is_library(function.__module__):
        return name
    if function in seen:
        return seen[function]
    seen[function] = len(seen)
    read = globals_read(function)
    for alias, module in list(read.items()):
        if isinstance(module, ModuleType) and not _is_library(module.__name__):
            read |= {f"{alias}.{each}": vars(module).get(each) for each in _names(function.__code__)}
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return name, _described((function.__code__, function.__defaults__, enclosed, read), seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES
