"""Our matrices are small, so threaded BLAS only slows them, most of all beside other workers."""

import functools
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits: list[Any] = []


@functools.cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _give_up_control() -> None:
    """Let any thread set the next limit.

    From threadpoolctl 3.8, the thread that sets a limit controls OpenBLAS until it leaves a limiter's `with`
    block. Our limit may be set in one thread and lifted in another, so it cannot be such a block itself.
    """
    with _blas().limit(limits=None):
        pass


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The last caller to leave restores the user's setting, unless the user has since made another."""
    with _lock:
        if _limits:
            _limits.append(None)
        else:
            _limits.append(_blas().limit(limits=1))
            _give_up_control()
    try:
        yield
    finally:
        with _lock:
            limit = _limits.pop()
            if limit and all(library.num_threads == 1 for library in _blas().lib_controllers):
                limit.restore_original_limits()
                _give_up_control()
