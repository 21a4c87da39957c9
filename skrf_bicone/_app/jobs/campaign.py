"""Fitting several sweeps together, each with its own scene."""

import functools

from bokeh.models import ColumnDataSource, HoverTool
from bokeh.models.widgets import Button, Checkbox
from bokeh.palettes import Category10_10

from ... import _api as api
from ..._errors import InputError
from ..._scene import paths
from ..._scene.units import format_quantity
from .. import words
from ..downloads import Script
from ..setting import Pair, Setting
from ..style import Note, card, chart, column, row, small_legend
from ..watch import Work, attempt
from .afterward import Profile
from .job import Answer, Job, Shared, fitted_lines


def _pairs(setting: Setting) -> tuple[Pair, ...]:
    """The set, with the scene on show in place of the one that was kept with the same sweep."""
    return tuple(
        pair._replace(scene=setting.scene) if pair.sweep == setting.sweep else pair for pair in setting.kept
    )


class Campaign(Job):
    """The user sets up a scene with its sweep, keeps the pair, and goes on to the next.

    While a kept sweep is on show, the scene on show is its scene, so edits count. They are let go only when
    a new sweep is loaded, since they were then the set-up for that one.
    """

    beside_model = True

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared, "several")
        self._listed: object = None
        self._apart: dict[str, Checkbox] = {}
        self._rows, self._choices, self._hint = column(), column(), Note("several-hint")
        keep = Button(label="Keep this scene and sweep")
        keep.on_click(self._keep)
        profile = Profile(shared, self)
        buttons = row(self.button("Fit them together", self._prepare), self.halt)
        self.form = card(
            self._hint.view, keep, self._rows, self._choices, buttons, self.note.view, profile.form
        )
        self._left = ColumnDataSource(
            {"mhz": [], "size": [], "name": [], "colour": []}, name="several-values"
        )
        plot = chart(
            "Each sweep minus its fitted model", "several", 230, x_axis_label="MHz", y_axis_label="in S11"
        )
        plot.multi_line("mhz", "size", source=self._left, color="colour", legend_field="name")
        small_legend(plot)
        plot.add_tools(
            HoverTool(tooltips="@name: $snap_y{0.0000} at $snap_x{0.0} MHz", limit=1, visible=False)
        )
        self._card = card(plot)
        self._card.visible = False
        self.plots.children = [self._card, profile.plots]

    def _keep(self) -> None:
        now = self.shared.history.now
        outcome = attempt(lambda: (now.possible(), now.measured()))
        if outcome.error or now.sweep is None:
            self._hint.show(error=outcome.error)
        elif outcome.value[1].kind != "sweep" or now.layout:
            self._hint.show(
                error="This job takes sweeps of one antenna. Fit several ports or traces with care."
            )
        else:
            is_new = all(pair.sweep != now.sweep for pair in now.kept)
            self.shared.history.set(now._replace(kept=(*_pairs(now), *[Pair(now.scene, now.sweep)] * is_new)))

    def _open(self, index: int) -> None:
        now = self.shared.history.now
        scene, sweep = (pairs := _pairs(now))[index]
        self.shared.history.set(now.with_model(scene)._replace(sweep=sweep, kept=pairs))

    def _drop(self, index: int) -> None:
        pairs = _pairs(now := self.shared.history.now)
        self.shared.history.set(now._replace(kept=pairs[:index] + pairs[index + 1 :]))

    def _ticked(self) -> list[str]:
        """In any scene of the set."""
        scenes, ticks = [pair.scene for pair in _pairs(self.shared.history.now)], self.shared.controls.ticks
        return list(
            dict.fromkeys(path for scene in scenes for path in paths.parameters(scene) if path in ticks)
        )

    def _list(self, labels: list[str]) -> None:
        self._hint.show(
            quiet="Set up each scene with its sweep, and keep the pair. The ticked values are shared. "
            "Edits count for the pair on show."
        )
        rows = []
        for index, label in enumerate(labels):
            (name := Note("several-item")).show(plain=label)
            show, drop = (Button(label=word, margin=(2, 2)) for word in ("Show", "Drop"))
            show.on_click(functools.partial(self._open, index))
            drop.on_click(functools.partial(self._drop, index))
            rows.append(row(name.view, show, drop))
        self._rows.children = list(rows)

    def follow(self) -> None:
        now, labels = self.shared.history.now, []
        for number, (scene, sweep) in enumerate(_pairs(now), 1):
            place = (
                "" if scene.feed_height is None else f", feed at {format_quantity(scene.feed_height, 'm')}"
            )
            labels.append(f"{number}. {sweep.upload.name}{place}" + " (on show)" * (sweep == now.sweep))
        if labels != self._listed:
            self._listed = labels
            self._list(labels)
        if (ticked := self._ticked()) != list(self._apart):
            self._apart = {
                path: self._apart.get(path)
                or Checkbox(label=f"Each has its own {words.number(path)}", css_classes=["apart"])
                for path in ticked
            }
            self._choices.children = list(self._apart.values())

    def inputs(self) -> object:
        now = self.shared.history.now
        pending = now.pending if any(pair.sweep == now.sweep for pair in now.kept) else ()
        apart = [path for path, checkbox in self._apart.items() if checkbox.active]
        return _pairs(now), pending, self._ticked(), apart

    def _prepare(self) -> Work:
        now = self.shared.history.now
        if len(pairs := _pairs(now)) < 2:
            raise InputError("Keep at least two scenes with their sweeps first.")
        now.possible()
        scenes, sweeps = [pair.scene for pair in pairs], [pair.sweep.read() for pair in pairs]
        free: list[str] = []
        for path in self._ticked():
            own = [f"{i}:{path}" for i, scene in enumerate(scenes) if path in paths.parameters(scene)]
            free += own if self._apart[path].active else [path]
        if not free:
            raise InputError("Tick the values to vary, beside their sliders.")

        def work() -> Answer:
            result = api.fit(
                scenes, [sweep.data for sweep in sweeps], free, progress=self.reporter("Fitting")
            )
            fitted = tuple(
                pair._replace(scene=scene) for pair, scene in zip(pairs, result.scenes, strict=True)
            )

            def change(setting: Setting) -> Setting:
                shown = next((pair.scene for pair in fitted if pair.sweep == setting.sweep), None)
                return (setting.with_model(shown) if shown else setting)._replace(kept=fitted)

            script = Script(**{f"scene_{i}": scene for i, scene in enumerate(scenes, 1)})
            lines = [
                f"sweeps = [{', '.join(map(script.sweep, sweeps))}]",
                f"result = sb.fit([{', '.join(script.scenes)}], sweeps, {free!a})",
                "print(result)",
            ]
            said = [*fitted_lines(result, "sweep"), "Each kept scene now has its fitted values."]
            return Answer(result.dataset(), script.text(lines), said, result, change)

        return work

    def draw(self, answer: Answer | None) -> None:
        found = answer.fit.comparisons if answer and answer.fit else ()
        self._card.visible = bool(found)
        self._left.data = {
            "mhz": [comparison.frequency.values / 1e6 for comparison in found],
            "size": [abs(comparison.residual.values) for comparison in found],
            "name": [f"sweep {number}" for number in range(1, len(found) + 1)],
            "colour": [Category10_10[index % 10] for index in range(len(found))],
        }
