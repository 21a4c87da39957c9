"""The controls of the setting that every job shares: where its scene comes from, its band, and undo."""

import functools
from typing import Any

import numpy as np
from bokeh.models.widgets import Button, Div, Select

from .._api import Array
from .._arrays import C0, Reals
from .._errors import holding_warnings
from .._reading.deck import read_model
from .._scene import ladder, paths, toml_file
from .._scene.feed import stages
from .._scene.units import format_quantity
from .._starters import starters
from . import words
from .builder import Builder
from .controls import Controls
from .edits import Edit, side_effects
from .files import Upload, file_input
from .layout import Layout
from .measurement import Source
from .setting import History, Setting
from .style import Note, card, heading, row
from .typed import Typed
from .watch import Derived, Outcome, State, Watch, attempt
from .words import for_page

_OWN_SCENE = "your own file"
_ABOUT_ONE = np.linspace(0.9, 1.1, 21)  # the band that is shown round a scene's single frequency
_IDLE_SYMBOL = "This symbol changes nothing here. A height has an effect only over a ground; add one."


def starter_files(name: str) -> tuple[Upload, Source | None]:
    """A starter's scene, and its synthetic sweep or trace if it has one."""
    files = {file: Upload(file, text.encode()) for file, text in starters()[name].files.items()}
    sweeps = (Source(upload, foreign=True) for upload in files.values() if upload.stem == "synthetic")
    return files["scene.toml"], next(sweeps, None)


def setting_of(upload: Upload, origin: str | None, sweep: Source | None) -> Setting:
    """From a scene's or an array's file, or from a deck."""
    with holding_warnings() as notices:
        model, frequency = upload.read(read_model)
    scene, layout = (model.scenes[0], Layout.of(model)) if isinstance(model, Array) else (model, None)
    if frequency is None:  # from a twentieth to half a wavelength along the antenna's reach
        frequency = np.linspace(0.05, 0.5, 101) * float(f"{C0 / (scene.antenna.reach or 1):.1g}")
    band = frequency * _ABOUT_ONE if frequency.size == 1 else frequency
    doubts = tuple(for_page(message, True) for message, _ in notices)
    return Setting(scene, tuple(band.tolist()), upload, origin, doubts, sweep=sweep, layout=layout)


class ScenePanel:
    def __init__(self, watch: Watch, history: History) -> None:
        self._history, self._note, self._following = history, Note("scene-note"), False
        self._shown: Setting | None = None
        self._band_shown: Any = None
        self._band_note = Note("band-note")
        self.controls, self._builder = (
            Controls(self._set_number, self._set_part),
            Builder(self._edit, self._part),
        )
        names: list[Any] = [*starters(), _OWN_SCENE]
        self._starter = Select(options=names, width=148, margin=(2, 3), css_classes=["starter"])
        self._band = {
            name: Typed(name, f"band-{name}", unit, changed=self._set_band)
            for name, unit in (("start", "Hz"), ("stop", "Hz"), ("points", "1"))
        }
        self._undo, self._redo = (Button(label=label, margin=(2, 2)) for label in ("Undo", "Redo"))
        self._reading = Derived(watch, lambda: None, self._take_file)
        self._ladder = Div(
            css_classes=["ladder"],
            disable_math=True,
            sizing_mode="stretch_width",
            styles={"overflow-x": "auto"},
        )
        for button, back in ((self._undo, True), (self._redo, False)):
            button.on_click(functools.partial(history.step, back))
        self._starter.on_change("value", self._pick_starter)
        self.view = card(
            row(heading("Scene"), self._starter, self._undo, self._redo),
            file_input(watch, "", "scene-file", self._load_own),
            self._note.view,
            row(*(entry.box for entry in self._band.values())),
            self._band_note.view,
            self._builder.view,
            self.controls.view,
            self._ladder,
        )
        watch.followers.append(self._follow)

    def _follow(self) -> None:
        before, now = self._shown, self._history.now
        if now is before:
            return
        self._shown, self._following = now, True
        self._undo.disabled, self._redo.disabled = not self._history.before, not self._history.undone
        self._starter.value = now.origin or _OWN_SCENE
        self._say()
        if self.controls.follow(now.scene, now.numbers()):
            self._builder.show(now.scene, now.layout is not None)
        self._ladder.update(
            text=ladder.svg(stages(now.scene.feed), words.stage), visible=bool(now.scene.feed.parts)
        )
        self._following = False

    def _say(self, error: str = "", hint: str = "") -> None:
        now = self._history.now
        about = [now.file.name * (not now.origin), "; ".join(now.scene.read_as)]
        if now.layout:
            unlike = ", ".join(str(port + 1) for port, _ in now.layout.unlike)
            about.append(f"{len(now.layout.positions)} antennas. Set where each stands, under its port.")
            about.append(f"Port {unlike} stays as its file describes it." * bool(unlike))
        self._note.show(error=error, quiet=about, warning=[hint, *now.doubts])

    def _pick_starter(self, attr: str, old: str, name: str) -> None:
        if self._following or name not in starters():
            return
        if not starters()[name].usable:
            self._say(f"This starter needs a plugin. Run: {starters()[name].install}")
            self._following, self._starter.value = True, old
            self._following = False
            return
        self._reading.stop()
        if not self._history.now.kept:  # a new start, unless it is the next of a set
            self.controls.tick(())
        scene, sweep = starter_files(name)
        self._history.set(self._history.now.with_file(setting_of(scene, name, sweep)))

    def _load_own(self, upload: Upload) -> None:
        self._reading.start(Outcome(functools.partial(setting_of, upload, None, None), "", []))

    def _take_file(self, state: State, outcome: Outcome | None) -> None:
        if outcome is not None and outcome.error:
            self._say(f"{outcome.error}. The scene is as it was.")
        elif outcome is not None:
            self._history.set(self._history.now.with_file(outcome.value))

    def _set_number(self, path: str, value: float, drag: object) -> None:
        before = self._history.now
        self._history.set(now := before.with_numbers({path: value}), path, drag)
        old, new = (
            (state.scene.antenna, state.scene.ground, state.scene.feed_height) for state in (before, now)
        )
        if path.startswith("symbols.") and old == new and before.scene != now.scene:
            self._say(hint=_IDLE_SYMBOL)

    def _set_part(self, path: str, part: Any) -> None:
        self._edit(lambda scene: paths.replaced(scene, {path: part}), path)

    def _part(self, path: str) -> None:
        now = self._history.now
        self._history.set(now._replace(layout=now.layout and now.layout.with_own(path, now.scene)))
        self._builder.show(now.scene, True)

    def _edit(self, edit: Edit, cause: str | None = None) -> None:
        """What is typed but not yet entered counts, and a pending number stays with its part."""
        self.controls.enter_typed()
        now = self._history.now
        outcome = attempt(lambda: edit(now.scene))
        if outcome.error:
            if cause:
                self.controls.forget()
                self.controls.follow(now.scene, now.numbers())
            self._say(outcome.error * (not self.controls.blame(cause, outcome.error)))
        else:
            old, new = paths.parameters(now.scene), paths.parameters(outcome.value)
            kept = {path: value for path, value in now.pending if new.get(path) == old[path]}
            self._history.set(now.with_model(outcome.value).with_numbers(kept), cause)
            self._say(hint=side_effects(now.scene, outcome.value))
        self._builder.show(self._history.now.scene, now.layout is not None)

    def show_band(self, frequency: Reals, measured: bool) -> None:
        """A measurement decides its own frequencies."""
        shown = self._history.now.frequency, frequency[0], frequency[-1], frequency.size, measured
        if self._band_shown != shown:
            self._band_shown = shown
            for entry, value in zip(self._band.values(), shown[1:], strict=False):
                entry.show(value)
                entry.box.disabled = measured
            table = toml_file.table_of(frequency)
            steps = "Logarithmic steps." if "spacing" in table else "Uneven steps." * ("values" in table)
            self._band_note.show(quiet=steps * (not measured))

    def _set_band(self) -> None:
        now = self._history.now

        def typed() -> Reals:
            ends = {name: self._band[name].needed() for name in ("start", "stop")}
            spacing = toml_file.table_of(np.array(now.frequency)).get("spacing", "linear")
            return toml_file.frequencies(ends | {"points": self._band["points"].text, "spacing": spacing})

        if (outcome := attempt(typed)).error:
            ends = " to ".join(format_quantity(now.frequency[end], "Hz") for end in (0, -1))
            self._band_note.show(error=f"{outcome.error}. Until then the band stays {ends}.")
        else:
            self._band_shown = None
            self._history.set(now._replace(frequency=tuple(outcome.value.tolist())))
