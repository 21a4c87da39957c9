"""The page's one rule: a result exists only while the inputs that made it are the current ones.

Each result is a `Derived`. After anything happens on the page, the `Watch` compares its inputs with those for
which it was made. If they differ, its work is cancelled and it is dropped.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from bokeh.document import Document

from .._errors import BiconeError, DataWarning, FileError, Stopped, holding_warnings, message_of, stopping_at
from .._messages import worded_for
from .words import Page, for_page

Work = Callable[[], Any]
State = Literal["none", "working", "done", "stale", "stopped"]
_UNBOUND = object()


class Outcome(NamedTuple):
    """The work's `value`, or the `error` that stopped it. Messages are in the page's own words."""

    value: Any
    error: str
    warnings: list[str]


def attempt(work: Work) -> Outcome:
    with holding_warnings() as notices, worded_for(Page()):
        try:
            value, problem = work(), ""
        except BiconeError as error:
            value, problem = None, for_page(message_of(error), isinstance(error, FileError))
        except Exception as error:  # a plugin's fault or our own, which must not end the page
            value, problem = None, f"unexpected {type(error).__name__}: {error}"
    said = (for_page(message, category is DataWarning) for message, category in notices)
    return Outcome(value, problem, list(dict.fromkeys(said)))


class Watch:
    """`followers` bring the page's controls up to date, and then every result is checked."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.followers: list[Callable[[], None]] = []
        self.results: list[Derived] = []
        self._due = self._refreshing = False
        document.on_change(self._changed)

    def _changed(self, event: object) -> None:
        if not self._due and not self._refreshing and hasattr(event, "attr"):
            self._due = True
            self.post(lambda: None)

    def post(self, action: Callable[[], None]) -> None:
        """From any thread. A closed tab's document has lost its session, and nothing is left to show."""
        if self.document.session_context is not None:
            self.document.add_next_tick_callback(functools.partial(self.run, action))

    def run(self, action: Callable[[], None]) -> None:
        action()
        self.refresh()

    def refresh(self) -> None:
        if self._refreshing:
            return
        self._due, self._refreshing = False, True
        try:
            for follow in self.followers:
                follow()
            for result in self.results:
                result.check()
        finally:
            self._refreshing = False

    def close(self, session_context: object) -> None:
        for result in self.results:
            result.cancel()


class Derived:
    """One result.

    `inputs` gives all that it depends on, as values that compare equal while they are the same.

    `show` is called whenever its `state` changes. With `again`, it makes itself anew: that gives the work for
    the current inputs, or None while the result is not wanted. At most one piece of work runs, and one waits.
    """

    def __init__(
        self,
        watch: Watch,
        inputs: Callable[[], object],
        show: Callable[[State, Outcome | None], None],
        again: Callable[[], Work | None] = lambda: None,
    ) -> None:
        self._watch, self._inputs, self._show, self._again = watch, inputs, show, again
        self.state: State = "none"
        self._outcome: Outcome | None = None
        self._made_for: object = _UNBOUND
        self._lock, self._stop, self._running = threading.Lock(), threading.Event(), False
        self._waiting: tuple[Work, threading.Event] | None = None
        self._in_hand = self._stop
        watch.results.append(self)

    @property
    def value(self) -> Any:
        """Of the current inputs, or None."""
        self._drop_if_stale()
        return None if self._outcome is None else self._outcome.value

    def _become(self, state: State, outcome: Outcome | None = None) -> None:
        self.state, self._outcome = state, outcome
        self._show(state, outcome)

    def _drop_if_stale(self) -> None:
        if self._made_for is not _UNBOUND and self._inputs() != self._made_for:
            self.cancel()
            worthless = self.state != "working" and (self._outcome is None or self._outcome.error)
            self._made_for = _UNBOUND
            self._become("none" if worthless else "stale")

    def check(self) -> None:
        self._drop_if_stale()
        if self._made_for is _UNBOUND:
            asked = attempt(self._again)
            if asked.error or asked.value:
                self.start(asked)

    def start(self, asked: Outcome) -> None:
        """Its value is the work, which runs on another thread. Its error is the result, if it has one."""
        self.cancel()
        self._made_for = self._inputs()
        if asked.error:
            self._become("done", asked)
            return
        self._become("working")
        with self._lock:
            self._stop = threading.Event()
            self._waiting = asked.value, self._stop
            if not self._running:
                self._running = True
                threading.Thread(target=self._run, daemon=True).start()

    def cancel(self) -> None:
        self._stop.set()

    def stop(self, kept: Outcome | None = None) -> None:
        """By the user. What was finished by then may be `kept`."""
        if self.state == "working":
            self.cancel()
            self._become("stopped", kept)

    def change_inputs(self, change: Callable[[], None]) -> None:
        """For a result that goes into its own inputs, as a fit's values do.

        It then belongs to the new ones.
        """
        self._made_for = _UNBOUND
        change()
        self._made_for = self._inputs()

    def replace(self, outcome: Outcome) -> None:
        """With a result that other work has made for the current inputs."""
        self.cancel()
        self._made_for = self._inputs()
        self._become("done", outcome)

    def while_working(self) -> Callable[[Callable[[], None]], None]:
        """From the work in hand: what posts an action to the page, unless that work is cancelled by then."""
        stop = self._in_hand
        return lambda action: self._watch.post(functools.partial(self._if_current, stop, action))

    def _if_current(self, stop: threading.Event, action: Callable[[], None]) -> None:
        self._drop_if_stale()
        if not stop.is_set():
            action()

    def _run(self) -> None:
        while True:
            with self._lock:
                request, self._waiting = self._waiting, None
                self._running = request is not None
            if request is None:
                return
            work, stop = request
            self._in_hand = stop
            try:
                with stopping_at(stop):
                    finish = functools.partial(self._become, "done", attempt(work))
            except Stopped:
                continue
            self._watch.post(functools.partial(self._if_current, stop, finish))
