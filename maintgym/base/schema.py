"""Validation shared by every table of a problem, with errors that a planner can act on."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
)

from maintgym.base.errors import InputError, suggest
from maintgym.base.limits import MAX_NUMBER


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _text(value: Any) -> Any:
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    # Tables trim their cells, so a name that kept its outer spaces could not be read back from a plan.
    return value.strip() if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class FrozenMap(Mapping[str, Any]):
    """A table of names that can be hashed, as every part of a problem can."""

    def __init__(self, items: Mapping[str, Any]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


Positive = Annotated[float, Field(gt=0, le=MAX_NUMBER, allow_inf_nan=False), BeforeValidator(_no_flag)]
# A steeply falling hazard has a scale far beyond any time, as only few lives ever end.
Scale = Annotated[float, Field(gt=0, le=1e100, allow_inf_nan=False), BeforeValidator(_no_flag)]
NonNegative = Annotated[float, Field(ge=0, le=MAX_NUMBER, allow_inf_nan=False), BeforeValidator(_no_flag)]
Index = Annotated[int, Field(ge=0), BeforeValidator(_no_flag)]
Name = Annotated[str, Field(min_length=1, max_length=1000), BeforeValidator(_text)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_listed), PlainSerializer(lambda names: list(names))]
TimesByName = Annotated[
    Mapping[Name, Positive], AfterValidator(FrozenMap), PlainSerializer(lambda times: dict(times))
]


class Schema(BaseModel):
    """One table of a problem file: frozen, and with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


T = TypeVar("T", bound=Schema)


def parse(kind: type[T], data: Any, where: str) -> T:
    """Validate a table, or raise an InputError that names `where`, the key and the value."""
    try:
        return kind.model_validate(dict(as_table(data, where)))
    except ValidationError as failure:
        errors = failure.errors()
    # A misspelt key also shows up as a missing one; the misspelling is the cause.
    for error in errors:
        if error["type"] in ("extra_forbidden", "invalid_key"):
            key = error["loc"][-1]
            raise InputError(f"{where}: unknown key {key!r}; {suggest(key, kind.model_fields)}")
    if missing := [repr(error["loc"][-1]) for error in errors if error["type"] == "missing"]:
        keys = "keys" if len(missing) > 1 else "key"
        raise InputError(f"{where}: add the missing {keys} {', '.join(missing)}")
    error = errors[0]
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"]).lstrip(".")
    if error["type"] == "value_error":
        reason = str(error["ctx"]["error"])
        raise InputError(f"{where}: {reason if reason.startswith(key) else f'{key} {reason}'}")
    wanted = error["msg"].split(", unable")[0].split(", got")[0]
    wanted = re.sub(r"^\w+ should", "must", wanted).replace("valid tuple", "list").replace("valid ", "")
    raise InputError(f"{where}: {key} {wanted}, not {shown(error['input'])}")


def parse_choice(kinds: Mapping[str, type[T]], key: str, data: Any, where: str) -> T:
    """Validate a table whose `key` says which of several kinds it is."""
    choice = as_table(data, where).get(key)
    if choice is None:
        for given in data:
            if suggest(given, [key]).startswith("did"):
                raise InputError(f"{where}: unknown key {given!r}; did you mean {key!r}?")
        raise InputError(f"{where}: add the missing key {key!r}, one of {', '.join(kinds)}")
    name = re.sub("[ -]", "_", str(choice).strip().lower())
    if name not in kinds:
        raise InputError(f"{where}: unknown {key} {shown(choice)}; {suggest(choice, kinds)}")
    return parse(kinds[name], {**data, key: name}, where)


def changed_keys(entry: Schema) -> set[str]:
    """The keys that are not at their defaults."""
    fields = type(entry).model_fields
    return {key for key in entry.model_fields_set if getattr(entry, key) != fields[key].default}


def as_table(data: Any, where: str) -> Mapping[str, Any]:
    if not isinstance(data, Mapping):
        raise InputError(f"{where} must be a table of keys and values, not {shown(data)}")
    return data


def shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
