"""The costly parts of recent solves, which the next soil, height or tilt may need again.

A cache has one of two lives. What depends on shapes alone lasts for the process: here if it is large, and in
an `lru_cache` if it is small. What depends on a fit's or study's own scenes lasts for that `job`.
"""

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")

_MOST_BYTES, _MOST_ENTRIES = 150e6, 500
_lock = threading.Lock()


@functools.cache
def _store() -> OrderedDict[object, tuple[Any, int]]:
    return OrderedDict()


def kept(key: object, make: Callable[[], T], size: Callable[[T], int]) -> T:
    """What `make` gave for this key, if that is among the latest.

    `size` gives its bytes, afresh each time.
    """
    store = _store()
    value = make() if (entry := store.get(key)) is None else entry[0]
    with _lock:
        store[key] = value, size(value)
        store.move_to_end(key)
        total = sum(each[1] for each in store.values())
        while total > _MOST_BYTES or len(store) > _MOST_ENTRIES:
            total -= store.popitem(last=False)[1][1]
    return value
