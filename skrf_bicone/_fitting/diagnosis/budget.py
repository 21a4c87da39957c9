"""The processor time that a diagnosis may spend, and the candidates that it had no time for."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_ONE_SLOW_SOLVE = 1.0  # seconds


class _OutOfTime(BaseException):
    """It is no Exception, so that no fit takes it for an impossible scene."""


class Budget:
    """`report` is the user's sign of progress. `left_out` are the causes that were cut short, in words."""

    def __init__(self, seconds: float, report: Callable[[], object]) -> None:
        self._end, self._deadline = time.thread_time() + seconds, float("inf")
        self._report = report
        self.left_out: dict[str, None] = {}

    @property
    def is_spent(self) -> bool:
        return time.thread_time() > self._end - _ONE_SLOW_SOLVE

    def tick(self) -> None:
        """After each solve."""
        self._report()
        if time.thread_time() > self._deadline:
            raise _OutOfTime

    @contextmanager
    def share(self, share: float, words: str) -> Iterator[None]:
        """The work inside ends early, and is noted, once it has taken that share of the time that is left."""
        self._report()
        now = time.thread_time()
        self._deadline = now + share * max(self._end - now, 1e-9)
        try:
            yield
        except _OutOfTime:
            self.left_out[words] = None
        finally:
            self._deadline = float("inf")
