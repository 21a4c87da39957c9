"""The user's sweep: its upload, how it was read, and the settings that settle an ambiguous file."""

import functools
from typing import Any

from bokeh.models.widgets import Button, Checkbox, Select, TextInput, Toggle

from .._reading.formats.trace import FORMS, SPELLING
from .._reading.read import statement
from .files import Upload, file_input, forget
from .setting import History, SweepSource
from .style import Note, card, column, heading, row
from .watch import Derived, Outcome, State, Watch

_CHOICES = {"unit": tuple(SPELLING.values()), "form": FORMS, "decimal": (".", ",")}
_FROM_FILE = "auto"
_COMMENT_LINES = 3


class SweepPanel:
    """`reading` is the setting's sweep, as a `Measurement`."""

    def __init__(self, watch: Watch, history: History) -> None:
        self._history, self._following = history, False
        self._shown: SweepSource | None = None
        self._chosen: list[Upload | None] = [None, None]
        self._note, self._account = Note("sweep-note"), Note("sweep-account")
        self.reading = Derived(watch, lambda: history.now.sweep, self._show, self._work)
        size: dict[str, Any] = {"width": 76, "margin": (2, 4)}
        self._settings: dict[str, Any] = {
            **{
                name: Select(title=name, value=_FROM_FILE, options=list[Any]((_FROM_FILE, *offered)), **size)
                for name, offered in _CHOICES.items()
            },
            **{
                name: TextInput(title=name, placeholder=_FROM_FILE, **size)
                for name in ("port", "z0", "columns", "sheet")
            },
            **{name: Checkbox(label=name.replace("_", " ")) for name in ("magnitude_only", "balanced")},
        }
        for name, widget in self._settings.items():
            widget.css_classes = [f"read-{name}"]
            widget.on_change(_attribute(widget), self._set_given)
        self._boxes = box, phase = [
            file_input(watch, title, name, functools.partial(self._take, index))
            for index, (title, name) in enumerate(
                [("", "sweep-file"), ("A second file with the phase", "phase-file")]
            )
        ]
        self._details = column(self._account.view, row(*self._settings.values(), wrap=True), phase)
        self._open = Toggle(label="How it is read", margin=(2, 5))
        remove = Button(label="Remove", margin=(2, 5))
        self._details.visible = False
        self._open.js_link("active", self._details, "visible")
        remove.on_click(lambda: self._set(None))
        self.view = card(
            heading("Sweep: choose or drop a file"),
            box,
            self._note.view,
            row(self._open, remove),
            self._details,
        )
        watch.followers.append(self._follow)

    def _set(self, sweep: SweepSource | None) -> None:
        self._history.set(self._history.now._replace(sweep=sweep))

    def _take(self, index: int, upload: Upload) -> None:
        self._chosen[index], sweep = upload, self._history.now.sweep
        self._set(sweep._replace(phase=upload) if index and sweep else SweepSource(upload))

    def _set_given(self, attr: str, old: Any, new: Any) -> None:
        if not self._following and (sweep := self._history.now.sweep):
            values = ((name, getattr(widget, _attribute(widget))) for name, widget in self._settings.items())
            given = ((name, value.strip() if isinstance(value, str) else value) for name, value in values)
            self._set(
                sweep._replace(
                    given=tuple(setting for setting in given if setting[1] not in ("", False, _FROM_FILE))
                )
            )

    def _follow(self) -> None:
        """A box keeps a file's name only while that file is the one in use."""
        if (sweep := self._history.now.sweep) is self._shown:
            return
        self._shown, self._following = sweep, True
        for index, box in enumerate(self._boxes):
            if self._chosen[index] is not None and self._chosen[index] != (sweep and sweep[index]):
                self._chosen[index] = None
                forget(box)
        for name, widget in self._settings.items():
            blank = False if isinstance(widget, Checkbox) else _FROM_FILE * isinstance(widget, Select)
            setattr(widget, _attribute(widget), dict(sweep.given if sweep else ()).get(name, blank))
        self._following = False

    def _work(self) -> Any:
        sweep = self._history.now.sweep
        return sweep and functools.partial(sweep.read, quietly=False)

    def _show(self, state: State, outcome: Outcome | None) -> None:
        self._account.show()
        if outcome is None:
            self._note.show(quiet="Reading…" * (state == "working"))
        elif outcome.error:
            self._note.show(error=outcome.error)
            self._open.active = self._details.visible = True
        else:
            network = outcome.value.network
            f, account = network.f, statement(network)
            comments = list(filter(None, network.comments.splitlines()[len(account) :]))[:_COMMENT_LINES]
            about = f"{outcome.value.upload.name}: {f.size} points, {f[0] / 1e6:g} to {f[-1] / 1e6:g} MHz"
            self._note.show(plain=about, quiet="; ".join(account), warning=outcome.warnings)
            self._account.show(quiet=[line[:300] for line in comments])


def _attribute(widget: Any) -> str:
    return "active" if isinstance(widget, Checkbox) else "value"
