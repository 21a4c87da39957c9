"""The one cache of costly work that the next soil, height or tilt may need again.

What depends only on shapes and wavenumbers lasts for the process, here, within one budget of memory. What
depends on a fit's or study's own scenes cannot be bounded so, and is dropped with its `job`. Elsewhere,
`functools.cache` holds only small tables, or lives and dies with one result.

No library's cache serves: this one bounds the count for each function and the bytes of all of them together,
and weighs again a value that grows after it is made.
"""

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
_MOST_BYTES = 200e6  # of what is kept; the solve in hand needs its own besides
_lock = threading.Lock()


@functools.cache
def _store() -> OrderedDict[tuple[Any, ...], tuple[Any, int]]:
    """Each value and its bytes, by its function and arguments, from the least recently used."""
    return OrderedDict()


def _bytes(value: object, seen: set[int]) -> int:
    """Of the arrays that a value holds, at any depth. A scene's parts hold none, and are not searched."""
    if id(value) in seen or hasattr(value, "__dataclass_fields__"):
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        return value.nbytes
    members = value if isinstance(value, list | tuple | dict) else getattr(value, "__dict__", ())
    return sum(
        _bytes(member, seen) for member in (members.values() if isinstance(members, dict) else members)
    )


def kept(most: int, grows: bool = False) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Keep a function's latest `most` results. One that `grows` is weighed again each time it is used."""

    def decorate(make: Callable[..., T]) -> Callable[..., T]:
        @functools.wraps(make, updated=())
        def cached(*arguments: Any) -> T:
            store, key = _store(), (make, *arguments)
            entry = store.get(key)
            value = make(*arguments) if entry is None else entry[0]
            size = _bytes(value, set()) if entry is None or grows else entry[1]
            with _lock:
                store[key] = value, size
                store.move_to_end(key)
                if entry is None or size > entry[1]:
                    for old in [other for other in store if other[0] is make][:-most]:
                        del store[old]
                    total = sum(stored[1] for stored in store.values())
                    while total > _MOST_BYTES:
                        total -= store.popitem(last=False)[1][1]
            return value

        return cached

    return decorate
