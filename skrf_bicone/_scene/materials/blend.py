"""A material part of the way from one to another."""

from dataclasses import dataclass

from ..._arrays import Complexes, Reals
from ..._errors import SceneError
from ..part import Part, hints, quantity_of
from .base import Fraction, Material


@dataclass(frozen=True)
class Blend(Material):
    """The permittivity that is a `share` of the way from the `first` material's to the `second`'s."""

    kind = "blend"
    first: Material
    second: Material
    share: Fraction

    def evaluate(self, frequency: Reals) -> Complexes:
        first = self.first.permittivity(frequency)
        return first + self.share * (self.second.permittivity(frequency) - first)


def _numbers_between(first: object, second: object, share: float, is_number: bool = False) -> object:
    """Two parts, field by field. A ValueError says that they differ in more than their numbers."""
    if first == second:
        return first
    if isinstance(first, float) and isinstance(second, float) and is_number:
        return first + share * (second - first)
    if isinstance(first, tuple) and isinstance(second, tuple):
        return tuple(_numbers_between(*both, share, True) for both in zip(first, second, strict=True))
    if (
        not isinstance(first, Part)
        or type(first) is not type(second)
        or getattr(first, "kind", "") == "table"
    ):
        raise ValueError
    return type(first)(
        **{
            name: _numbers_between(
                getattr(first, name), getattr(second, name), share, bool(quantity_of(hint))
            )
            for name, hint in hints(type(first)).items()
        }
    )


def between(first: Material, second: Material, share: float) -> Material:
    """Of one model, its numbers are interpolated, such as moisture. Otherwise the permittivity is."""
    if share in (0, 1):
        return second if share else first
    try:
        return _numbers_between(first, second, share)  # type: ignore[return-value]
    except (ValueError, SceneError):
        return Blend(first, second, share)
