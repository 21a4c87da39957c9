"""What a solver may keep between the many solves of one fit or study."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, ParamSpec, TypeVar

from .._errors import check_stop

P = ParamSpec("P")
T = TypeVar("T")


class Job(NamedTuple):
    """The fit or study that a solve belongs to.

    `memory` is the solvers' to fill, under keys of their own, and is dropped when the job ends.
    In a `trial` only the impedance is used, so a solver may skip its estimate of the error.
    """

    memory: dict[Any, Any]
    trial: bool


_current: ContextVar[Job | None] = ContextVar("job", default=None)


def current_job() -> Job:
    """The running job. A lone solve has one of its own, with an empty memory."""
    check_stop()
    return _current.get() or Job({}, False)


@contextmanager
def one_job(*, trial: bool = False) -> Iterator[None]:
    """Share one memory among the solves inside. A job within a job shares the outer one's."""
    token = _current.set(Job(current_job().memory, trial))
    try:
        yield
    finally:
        _current.reset(token)


def as_one_job(function: Callable[P, T]) -> Callable[P, T]:
    @functools.wraps(function)
    def within(*args: P.args, **kwargs: P.kwargs) -> T:
        with one_job():
            return function(*args, **kwargs)

    return within
