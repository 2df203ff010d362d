"""Lifetimes as a problem file gives them."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, SerializeAsAny, model_validator

from maintgym.base.schema import Positive, Scale, Schema, parse_choice
from maintgym.model import hazard

# Outside these a life is all but fixed or all but instant, and its functions overflow.
_SHAPES = (0.05, 1e6)
_CVS = (1e-3, 100.0)


class Lifetime(Schema):
    """How long a new machine works before it fails."""

    kind: str

    def _parameters(self) -> tuple[int, float, float]:
        """The family, shape and scale of `hazard.LIFE`."""
        raise NotImplementedError


class _ShapeAndScale(Lifetime):
    shape: Positive | None = None
    scale: Scale | None = None
    mean: Positive | None = None
    cv: Positive | None = None

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        given = [key for key in ("shape", "scale", "mean", "cv") if getattr(self, key) is not None]
        if given not in (["shape", "scale"], ["mean", "cv"]):
            found = " and ".join(given) or "neither"
            raise ValueError(f"a {self.kind} life takes shape and scale, or mean and cv, but has {found}")
        _check_range("shape", self.shape, _SHAPES)
        _check_range("cv", self.cv, _CVS)
        return self


class Weibull(_ShapeAndScale):
    """Shape β and scale η."""

    kind: Literal["weibull"] = "weibull"

    def _parameters(self) -> tuple[int, float, float]:
        if self.shape and self.scale:
            return hazard.WEIBULL, self.shape, self.scale
        assert self.mean and self.cv
        low, high = _SHAPES
        for _ in range(80):  # bisection: importing scipy would double the time of a small solve
            shape = math.sqrt(low * high)
            spread = math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)
            low, high = (shape, high) if spread > math.log1p(self.cv**2) else (low, shape)
        shape = 1.0 if self.cv == 1 else low
        return hazard.WEIBULL, shape, self.mean / math.gamma(1 + 1 / shape)


class Gamma(_ShapeAndScale):
    """An Erlang life is a gamma with a whole shape."""

    kind: Literal["gamma"] = "gamma"

    def _parameters(self) -> tuple[int, float, float]:
        if self.shape and self.scale:
            return hazard.GAMMA, self.shape, self.scale
        assert self.mean and self.cv
        return hazard.GAMMA, self.cv**-2, self.mean * self.cv**2


class Lognormal(Lifetime):
    kind: Literal["lognormal"] = "lognormal"
    mean: Positive
    cv: Positive

    @model_validator(mode="after")
    def _usable(self) -> Self:
        _check_range("cv", self.cv, _CVS)
        return self

    def _parameters(self) -> tuple[int, float, float]:
        return hazard.LOGNORMAL, math.sqrt(math.log1p(self.cv**2)), self.mean / math.hypot(1, self.cv)


class Exponential(Lifetime):
    kind: Literal["exponential"] = "exponential"
    mean: Positive

    def _parameters(self) -> tuple[int, float, float]:
        return hazard.WEIBULL, 1.0, self.mean


class Fixed(Lifetime):
    """Fails when its age would pass `life`."""

    kind: Literal["fixed"] = "fixed"
    life: Positive

    def _parameters(self) -> tuple[int, float, float]:
        return hazard.FIXED, 1.0, self.life


class Never(Lifetime):
    kind: Literal["none"] = "none"

    def _parameters(self) -> tuple[int, float, float]:
        return hazard.NEVER, 1.0, 1.0


LIFETIMES: dict[str, type[Lifetime]] = {
    kind.model_fields["kind"].default: kind for kind in (Weibull, Gamma, Lognormal, Exponential, Fixed, Never)
}


def _parse(data: Any) -> Lifetime:
    if isinstance(data, Lifetime):
        return data
    return parse_choice(LIFETIMES, "kind", {"kind": data} if isinstance(data, str) else data, "lifetime")


AnyLifetime = Annotated[SerializeAsAny[Lifetime], BeforeValidator(_parse)]


def fill_life(life: hazard.Life, lifetime: Lifetime) -> None:
    life["family"], life["shape"], life["scale"] = lifetime._parameters()
    hazard.tabulate(life)


def hazard_increases(lifetime: Lifetime) -> bool:
    """Whether the failure rate rises at every age. A lognormal's rises and then falls."""
    family, shape, _ = lifetime._parameters()
    return family in (hazard.WEIBULL, hazard.GAMMA) and shape > 1


def _check_range(key: str, value: float | None, limits: tuple[float, float]) -> None:
    if value is not None and not limits[0] <= value <= limits[1]:
        raise ValueError(f"{key} must lie between {limits[0]:g} and {limits[1]:g}, not {value:g}")
