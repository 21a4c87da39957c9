"""The user's sweep: its upload, how it was read, and the settings that settle an ambiguous file."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

from bokeh.document import Document
from bokeh.models.widgets import Button, Checkbox, Select, TextInput, Toggle

from .. import _api as api
from .._errors import InputError
from .._reading.formats.trace import FORMS, SPELLING
from .._reading.read import statement
from .files import Measurement, Upload, file_input
from .lane import Lane, Outcome
from .style import Note, card, column, heading, row

_CHOICES = {"unit": tuple(SPELLING.values()), "form": FORMS, "decimal": (".", ",")}
_TYPED: dict[str, Callable[[str], Any]] = {
    "port": int,
    "z0": float,
    "columns": lambda text: [int(word) for word in text.split(",")],
    "sheet": str,
}
_FROM_FILE = "auto"
_COMMENT_LINES = 3


def _choices(words: Iterable[str]) -> list[Any]:
    return [_FROM_FILE, *words]


class SweepPanel:
    """`loaded` is called with each new sweep, or with None when it is removed."""

    def __init__(self, document: Document, loaded: Callable[[Measurement | None], None]) -> None:
        self._loaded, self._lane = loaded, Lane(document)
        self._upload: Upload | None = None
        self._phase: Upload | None = None
        self._resetting = False
        self._note, self._account = Note("sweep-note"), Note("sweep-account")
        size: dict[str, Any] = {"width": 76, "margin": (2, 4)}
        self._settings: dict[str, Any] = {
            **{
                name: Select(title=name, value=_FROM_FILE, options=_choices(each), **size)
                for name, each in _CHOICES.items()
            },
            **{name: TextInput(title=name, placeholder=_FROM_FILE, **size) for name in _TYPED},
            **{name: Checkbox(label=name.replace("_", " ")) for name in ("magnitude_only", "balanced")},
        }
        for name, widget in self._settings.items():
            widget.css_classes = [f"read-{name}"]
            widget.on_change("active" if isinstance(widget, Checkbox) else "value", self._reread)
        phase = file_input(document, "A second file with the phase", "phase-file", self._add_phase)
        details = column(self._account.view, row(*self._settings.values(), wrap=True), phase)
        self._open = Toggle(label="How it is read", margin=(2, 5))
        remove = Button(label="Remove", margin=(2, 5))
        details.visible = False
        self._open.js_link("active", details, "visible")
        self._details = details
        remove.on_click(lambda: self.load(None))
        box = file_input(document, "", "sweep-file", functools.partial(self.load, chosen=True))
        self._boxes = (box, phase)
        self.view = card(
            heading("Sweep: choose or drop a file"), box, self._note.view, row(self._open, remove), details
        )

    def load(self, upload: Upload | None, chosen: bool = False) -> None:
        """None removes the sweep. The box keeps a name only if the file was `chosen` in it."""
        for box in self._boxes[chosen:]:
            if box.document is not None and box.document.session_context is not None:
                box.clear()
        self._upload, self._phase, self._resetting = upload, None, True
        for widget in self._settings.values():
            widget.update(
                **{"active": False}
                if isinstance(widget, Checkbox)
                else {"value": _FROM_FILE * isinstance(widget, Select)}
            )
        self._resetting = False
        self._reread("", None, None)

    def _add_phase(self, upload: Upload) -> None:
        self._phase = upload
        self._reread("", None, None)

    def _reread(self, attr: str, old: Any, new: Any) -> None:
        if self._upload is None:
            self._lane.submit(lambda: None, self._show)
        elif not self._resetting:
            given = {
                name: each.active if isinstance(each, Checkbox) else each.value.strip()
                for name, each in self._settings.items()
            }
            given = {name: value for name, value in given.items() if value and value != _FROM_FILE}
            self._lane.submit(functools.partial(_read, self._upload, self._phase, given), self._show)

    def _show(self, outcome: Outcome) -> None:
        if not outcome.latest:
            return
        if outcome.error:  # the last good sweep stays
            self._note.show(error=outcome.error)
            self._account.show()
            self._open.active = self._details.visible = True
            return
        if (sweep := outcome.value) is None:
            self._note.show()
            self._account.show()
        else:
            f, account = sweep.network.f, statement(sweep.network)
            comments = list(filter(None, sweep.network.comments.splitlines()[len(account) :]))[
                :_COMMENT_LINES
            ]
            about = f"{sweep.name}: {f.size} points, {f[0] / 1e6:g} to {f[-1] / 1e6:g} MHz"
            self._note.show(plain=about, quiet="; ".join(account), warning=outcome.warnings)
            self._account.show(quiet=[line[:300] for line in comments])
        self._loaded(sweep)


def _read(upload: Upload, phase: Upload | None, given: dict[str, Any]) -> Measurement:
    options = {}
    for name, value in given.items():
        try:
            options[name] = _TYPED[name](value) if name in _TYPED else value
        except ValueError:
            raise InputError(
                f"{name}: expected {'numbers such as 1,4,5' if name == 'columns' else 'a number'}"
            ) from None
    if phase is None:
        return Measurement(upload.read(lambda path: api.read_vna(path, **options)), upload.name, options)
    network = upload.read(lambda path: phase.read(lambda second: api.read_vna(path, phase=second, **options)))
    return Measurement(network, upload.name, options | {"phase": phase.name})
