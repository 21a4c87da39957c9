"""Every error and warning that the package raises on purpose."""

import difflib
import inspect
import os
import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ._messages import Message, Remedy, as_message


def message_of(problem: BaseException) -> Message:
    """Of one of our errors or warnings."""
    if isinstance(problem, SceneError):
        return as_message(problem.problem).after(f"{problem.field}: " if problem.field else "", problem.field)
    return as_message(
        problem.args[0] if len(problem.args) == 1 and isinstance(problem.args[0], str) else str(problem)
    )


def _code(problem: BaseException) -> str:
    """A short name for the kind of problem, such as "missed-rtol"; or else for its class, such as "file"."""
    public = next(cls for cls in type(problem).__mro__ if cls.__module__ == __name__)
    by_class = re.sub(r"(?<=[a-z])(?=[A-Z])", "-", re.sub("Error|Warning", "", public.__name__)).lower()
    return message_of(problem).code or by_class


def _path(problem: BaseException) -> str:
    """The argument, parameter or file at fault; "" if there is no one such."""
    return message_of(problem).path


def _remedies(problem: BaseException) -> tuple[Remedy, ...]:
    """The ways out. Each gives its words to `str`."""
    return message_of(problem).remedies


class BiconeError(Exception):
    """Base of all errors that name a cause in the user's input.

    Each has a `code`, a `path` and `remedies`.
    """

    code, path, remedies = property(_code), property(_path), property(_remedies)


class InputError(BiconeError, ValueError):
    """An argument cannot be used."""


class SceneError(InputError):
    """A scene is impossible. `field` is the parameter path at fault."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(field, problem)
        self.field, self.problem = field, problem

    def __str__(self) -> str:
        return f"{self.field}: {self.problem}" if self.field else self.problem


class FileError(InputError):
    """A file cannot be read or written."""


class UnsupportedError(InputError):
    """The request makes sense, but the solver at hand cannot answer it."""


class TooLargeError(UnsupportedError):
    """A model needs more unknowns, or larger tables, than the limit."""


class BiconeWarning(UserWarning):
    """Base of all warnings. Each has a `code`, a `path` and `remedies`, as errors do."""

    code, path, remedies = property(_code), property(_path), property(_remedies)


class AccuracyWarning(BiconeWarning):
    """A result may be less accurate than was asked for."""


class DataWarning(BiconeWarning):
    """A sweep was cleaned or looks suspect, or a file is not in the format that its ending suggests."""


class FitWarning(BiconeWarning):
    """A fit's values or error bars should not be taken at face value."""


class PluginWarning(BiconeWarning):
    """A plugin is broken and was skipped."""


class SceneWarning(BiconeWarning):
    """Part of a scene can have no effect."""


class RangeWarning(BiconeWarning):
    """A material model is used outside its published range."""


Notice = tuple[str, type[BiconeWarning]]
_held: ContextVar[list[Notice] | None] = ContextVar("held_warnings", default=None)


@contextmanager
def holding_warnings() -> Iterator[list[Notice]]:
    """Collect our warnings instead of raising them. Unlike `catch_warnings`, this is safe in threads."""
    notices: list[Notice] = []
    token = _held.set(notices)
    try:
        yield notices
    finally:
        _held.reset(token)


@contextmanager
def once_each() -> Iterator[None]:
    """Of the warnings from many solves, pass on the last of each class."""
    with holding_warnings() as notices:
        yield
    for category, message in {category: message for message, category in notices}.items():
        warn(message, category)


class Stopped(BaseException):
    """Work that nobody waits for any longer. It is no Exception, so that no fit or study steps round it."""


_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


@contextmanager
def stopping_at(event: threading.Event) -> Iterator[None]:
    """The work inside ends at its next `check_stop` once the event is set."""
    token = _stop.set(event)
    try:
        check_stop()
        yield
    finally:
        _stop.reset(token)


def check_stop() -> None:
    """Called between the batches of every long loop."""
    if (event := _stop.get()) is not None and event.is_set():
        raise Stopped


def warn(message: str, category: type[BiconeWarning]) -> None:
    """Warn at the first caller outside this package."""
    if (notices := _held.get()) is not None:
        notices.append((message, category))
        return
    package = os.path.dirname(__file__) + os.sep
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def shown(value: object) -> str:
    """A user's value, short enough for a one-line message."""
    try:
        text = " ".join(repr(value).split())
    except (ValueError, RecursionError):
        text = f"a huge {type(value).__name__}"
    return text if len(text) <= 60 else text[:57] + "..."


def choices(wrong: object, names: Iterable[str]) -> str:
    """The way out of a misspelt name."""
    known = list(names)
    if not known:
        return "none is installed"
    close = difflib.get_close_matches(wrong, known, n=1) if isinstance(wrong, str) else []
    return (f"did you mean {close[0]!r}? " if close else "") + f"choose from {', '.join(known)}"
