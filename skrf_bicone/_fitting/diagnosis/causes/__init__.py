"""What a scene may lack. To add a candidate, write one more function under `@variant`."""

from . import dimensions, feed, layout, metal, surroundings  # noqa: F401  (importing them fills VARIANTS)
from .layout import rewirings
from .variants import VARIANTS, Addition, Band, Cause, Variant

__all__ = ["VARIANTS", "Addition", "Band", "Cause", "Variant", "rewirings"]
