"""The user's sweep or traces: the upload, how it was read, and the settings that settle an ambiguous file."""

import functools
from typing import Any

from bokeh.models.widgets import Button, Checkbox, Select, TextInput, Toggle

from .._reading.formats.trace import FORMS, SPELLING
from .._reading.read import statement
from .controls import Controls
from .files import Upload, file_input, files_input
from .measurement import Measurement, Source, is_radar
from .setting import History
from .style import Note, card, column, heading, row
from .watch import Derived, Outcome, State, Watch

_CHOICES = {
    "holds": ("sweep", "ports", "traces"),
    "unit": tuple(SPELLING.values()),
    "form": FORMS,
    "decimal": (".", ","),
}
_FROM_FILE = "auto"
_COMMENT_LINES = 3
_OF_THE_SOIL = tuple(f"ground.medium.{name}" for name in ("moisture", "eps_r", "sigma"))


class SweepPanel:
    """`reading` is the setting's sweep, as a `Measurement`."""

    def __init__(self, watch: Watch, history: History, controls: Controls) -> None:
        self._history, self._controls, self._following = history, controls, False
        self._shown: Source | None = None
        self._note, self._account = Note("sweep-note"), Note("sweep-account")
        self.reading = Derived(watch, lambda: (history.now.sweep, history.now.file), self._show, self._work)
        size: dict[str, Any] = {"width": 76, "margin": (2, 4)}
        self._settings: dict[str, Any] = {
            **{
                name: Select(title=name, value=_FROM_FILE, options=list[Any]((_FROM_FILE, *offered)), **size)
                for name, offered in _CHOICES.items()
            },
            **{
                name: TextInput(title=name, placeholder=_FROM_FILE, **size)
                for name in ("port", "z0", "columns", "sheet", "traces", "gate")
            },
            **{
                name: Checkbox(label=name.replace("_", " "))
                for name in ("magnitude_only", "balanced", "with_incident")
            },
        }
        for name, widget in self._settings.items():
            widget.css_classes = [f"read-{name}"]
            widget.on_change(_attribute(widget), self._set_given)
        phase = file_input(
            watch, "A second file: the phase, or a radar's header", "phase-file", self._take_second
        )
        self._settings["traces"].placeholder, self._settings["gate"].placeholder = "0:50:5", "5; 80 ns"
        self._details = column(self._account.view, row(*self._settings.values(), wrap=True), phase)
        self._open = Toggle(label="How it is read", margin=(2, 5))
        remove = Button(label="Remove", margin=(2, 5))
        self._details.visible = False
        self._open.js_link("active", self._details, "visible")
        remove.on_click(lambda: self._set(None))
        self.view = card(
            heading("Sweep or traces: choose or drop a file"),
            files_input(watch, "", "sweep-file", self._take, multiple=True),
            self._note.view,
            row(self._open, remove),
            self._details,
        )
        watch.followers.append(self._follow)

    def _set(self, sweep: Source | None) -> None:
        now = self._history.now._replace(sweep=sweep)
        self._history.set(now if sweep else now.arranged_for(None))

    def _take(self, uploads: list[Upload]) -> None:
        """A radar's two files may come together, or one after the other."""
        if (
            (sweep := self._history.now.sweep)
            and len(uploads) == 1
            and _are_one_record(sweep.upload, uploads[0])
        ):
            uploads = [sweep.upload, *uploads]
        if len(uploads) == 1:
            self._set(Source(uploads[0]))
        elif len(uploads) == 2 and _are_one_record(*uploads):
            header, data = sorted(uploads, key=lambda upload: len(upload.data))
            self._set(Source(data, header))
        else:
            self._note.show(error="Drop one measurement here. For many, use Fit several or Follow a season.")

    def _take_second(self, upload: Upload) -> None:
        sweep = self._history.now.sweep
        self._set(sweep._replace(second=upload) if sweep else Source(upload))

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
        if (sweep := self._history.now.sweep) is self._shown:
            return
        self._shown, self._following = sweep, True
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
            return
        sweep: Measurement | None = outcome.value
        self._history.amend(self._history.now.arranged_for(sweep))
        if sweep is None:
            self._note.show(error=outcome.error)
            self._open.active = self._details.visible = True
            return
        self._note.show(plain=sweep.summary, quiet="; ".join(sweep.account), warning=outcome.warnings)
        if sweep.kind == "sweep":
            comments = filter(None, sweep.data.comments.splitlines()[len(statement(sweep.data)) :])
            self._account.show(quiet=[line[:300] for line in comments][:_COMMENT_LINES])
        elif not self._controls.ticked:  # the ground is what such a measurement is made for
            self._controls.tick(_OF_THE_SOIL)


def _are_one_record(one: Upload, other: Upload) -> bool:
    return is_radar(one) and is_radar(other) and one.stem == other.stem and one.ending != other.ending


def _attribute(widget: Any) -> str:
    return "active" if isinstance(widget, Checkbox) else "value"
