"""Work off the page's thread, where a newer request replaces one that is still waiting."""

import functools
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from bokeh.document import Document

from .._errors import BiconeError, holding_warnings


class Outcome(NamedTuple):
    """The work's `value`, or the `error` that stopped it. `latest` is False if a newer request waits."""

    value: Any
    error: str
    warnings: list[str]
    latest: bool = True


def attempt(work: Callable[[], Any]) -> Outcome:
    with holding_warnings() as notices:
        try:
            value, problem = work(), ""
        except BiconeError as error:
            value, problem = None, str(error)
        except Exception as error:  # a plugin's fault or our own, which must not end the page
            value, problem = None, f"unexpected {type(error).__name__}: {error}"
    return Outcome(value, problem, list(dict.fromkeys(message for message, _ in notices)))


def on_page(document: Document, action: Callable[[], None]) -> None:
    """From any thread. A closed tab's document has lost its session, and nothing is left to show."""
    if document.session_context is not None:
        document.add_next_tick_callback(action)


class Lane:
    """At most one piece of work runs, and at most one waits."""

    def __init__(self, document: Document) -> None:
        self._document, self._lock = document, threading.Lock()
        self._waiting: tuple[Callable[[], Any], Callable[[Outcome], None]] | None = None
        self._running, self._asked = False, 0

    def submit(self, work: Callable[[], Any], show: Callable[[Outcome], None]) -> None:
        """`work` runs on another thread, and then `show` on the page's."""
        with self._lock:
            self._waiting, self._asked = (work, show), self._asked + 1
            if not self._running:
                self._running = True
                threading.Thread(target=self._run, daemon=True).start()

    def _run(self) -> None:
        while True:
            with self._lock:
                request, number, self._waiting = self._waiting, self._asked, None
                self._running = request is not None
            if request is None:
                return
            on_page(self._document, functools.partial(self._deliver, request[1], attempt(request[0]), number))

    def _deliver(self, show: Callable[[Outcome], None], outcome: Outcome, number: int) -> None:
        show(outcome._replace(latest=number == self._asked))
