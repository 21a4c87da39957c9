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
from ..setting import Setting
from ..style import Note, card, chart, column, row, small_legend
from ..watch import Work, attempt
from .afterward import Profile
from .job import Answer, Job, Shared, fitted_lines


class Campaign(Job):
    """The user sets up a scene with its sweep, keeps the pair, and goes on to the next."""

    beside_model = True

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared, "several")
        self._kept: tuple[Setting, ...] = ()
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
        self._list(())

    def _keep(self) -> None:
        now = self.shared.history.now
        if problem := attempt(lambda: (now.possible(), now.measured())).error:
            self._hint.show(error=problem)
        elif any(entry.sweep == now.sweep for entry in self._kept):  # the same sweep, with a mended scene
            self._list(tuple(now if entry.sweep == now.sweep else entry for entry in self._kept))
        else:
            self._list((*self._kept, now))

    def _list(self, kept: tuple[Setting, ...]) -> None:
        self._kept, rows = kept, []
        self._hint.show(
            quiet="Set up each scene with its sweep, and keep the pair. The ticked values are shared."
        )
        for index, entry in enumerate(kept):
            name, height = Note("several-item"), entry.scene.feed_height
            place = "" if height is None else f", feed at {format_quantity(height, 'm')}"
            name.show(plain=f"{index + 1}. {entry.measured().upload.name}{place}")
            show, drop = (Button(label=label, margin=(2, 2)) for label in ("Show", "Drop"))
            show.on_click(functools.partial(self._open, index))
            drop.on_click(functools.partial(self._list, kept[:index] + kept[index + 1 :]))
            rows.append(row(name.view, show, drop))
        self._rows.children = list(rows)

    def _open(self, index: int) -> None:
        """With its fitted values, if there are any."""
        answer, setting = self.result.value, self._kept[index]
        self.shared.history.set(setting._replace(scene=answer.fit.scenes[index]) if answer else setting)

    def follow(self) -> None:
        if (ticked := self.shared.controls.ticked) != list(self._apart):
            self._apart = {
                path: self._apart.get(path)
                or Checkbox(label=f"Each has its own {words.number(path)}", css_classes=["apart"])
                for path in ticked
            }
            self._choices.children = list(self._apart.values())

    def inputs(self) -> object:
        return self._kept, [(path, checkbox.active) for path, checkbox in self._apart.items()]

    def _prepare(self) -> Work:
        if len(self._kept) < 2:
            raise InputError("Keep at least two scenes with their sweeps first.")
        scenes, sweeps = [entry.scene for entry in self._kept], [entry.measured() for entry in self._kept]
        free: list[str] = []
        for path in self.shared.free():
            own = [f"{i}:{path}" for i, scene in enumerate(scenes) if path in paths.parameters(scene)]
            free += own if self._apart[path].active else [path]

        def work() -> Answer:
            result = api.fit(
                scenes, [sweep.network for sweep in sweeps], free, progress=self.reporter("Fitting")
            )
            script = Script(**{f"scene_{i}": scene for i, scene in enumerate(scenes, 1)})
            lines = [
                f"sweeps = [{', '.join(map(script.sweep, sweeps))}]",
                f"result = sb.fit([{', '.join(script.scenes)}], sweeps, {free!a})",
                "print(result)",
            ]
            said = [*fitted_lines(result), "Press Show beside a sweep for its fitted scene."]
            return Answer(result.dataset(), script.text(lines), said, result)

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
