"""Optimising a match: the ticked values that make the worst S11 best, over a band and some conditions."""

import numpy as np
import xarray as xr
from bokeh.models import ColumnDataSource
from bokeh.palettes import Category10_10

from ... import _api as api
from ..._arrays import Reals
from ..._errors import InputError
from ..._scene.units import format_quantity
from .. import words
from ..downloads import Script, band_code
from ..number import Number
from ..style import Note, card, chart, row, small_legend
from ..watch import Work, attempt
from .care import Bounds, Unticked, band_boxes
from .job import Answer, Job, Shared, value_lines

_POINTS = 15
# In ohms: from a part that does nothing in series, to one that does nothing across.
_REACTANCES = np.array([0.5, 2e4])
_USUAL = {
    "ratio": (1 / 16, 16),
    "impedance_ratio": (1 / 16, 16),
    "impedance": (20, 300),
    "resistance": (0.1, 1e4),
}


def useful_span(number: Number, hertz: float) -> tuple[float, float]:
    """For a part of the feed, all the values that could help a match. For any other, its slider's."""
    name, unit, omega = number.path.rpartition(".")[2], number.quantity.unit, 2 * np.pi * hertz
    by_unit = {"H": _REACTANCES / omega, "F": 1 / (omega * _REACTANCES[::-1]), "s": (0, 0.5 / hertz)}
    span = by_unit.get(unit, _USUAL.get(name)) if number.path.startswith("feed.") else None
    if span is None:
        return number.limits
    low, high = (float(f"{end:.3g}") for end in span)
    return max(low, number.quantity.low), min(high, number.quantity.high)


def _return_loss(s11: Reals) -> Reals:
    return -20 * np.log10(np.maximum(s11, 1e-5))


class Design(Job):
    beside_model = True

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared, "design")
        self._band, self._bounds, hint = band_boxes("design"), Bounds("design-"), Note("design-hint")
        self._conditions = Unticked("condition", "Also hold over…", "{}, in the other conditions")
        hint.show(
            quiet=[
                "Add parts to the feed, and tick the values to vary. An empty box takes the value in grey.",
                "To hold it in dry and wet soil too, choose a value below and list them, as in 4; 25",
            ]
        )
        band = row(*(edge.box for edge in self._band))
        buttons = row(self.button("Optimise", self._prepare), self.halt)
        self.form = card(hint.view, band, self._bounds.view, self._conditions.view, buttons, self.note.view)
        self._losses = ColumnDataSource(
            {"mhz": [], "loss": [], "name": [], "colour": []}, name="design-values"
        )
        plot = chart(
            "The match in each condition", "design", 260, x_axis_label="MHz", y_axis_label="return loss (dB)"
        )
        plot.multi_line("mhz", "loss", source=self._losses, color="colour", width=2, legend_field="name")
        plot.y_range.flipped = True
        small_legend(plot)
        self._card = card(plot)
        self._card.visible = False
        self.plots.children = [self._card]

    def _frequency(self) -> Reals:
        whole = self.shared.history.now.band()
        low, high = (edge.value() or float(whole[end]) for edge, end in zip(self._band, (0, -1), strict=True))
        return np.unique(np.linspace(low, high, _POINTS))

    def _spans(self) -> dict[str, tuple[float, float]]:
        controls, middle = self.shared.controls, float(np.median(self._frequency()))
        return {path: useful_span(controls.numbers[path], middle) for path in controls.ticked}

    def follow(self) -> None:
        if self.showing:
            self._bounds.follow(self.shared.controls, attempt(self._spans).value)
            self._conditions.follow(self.shared.controls)
            for edge, hertz in zip(self._band, self.shared.history.now.band()[[0, -1]], strict=True):
                edge.default_to(hertz, hertz)

    def inputs(self) -> object:
        now, texts = self.shared.history.now, [edge.text for edge in self._band]
        typed = texts, self._bounds.texts(), self._conditions.texts()
        return now.model, now.frequency, now.sweep, self.shared.controls.ticked, typed

    def _other_conditions(self) -> list[dict[str, float]]:
        """The first values of all the lists make one condition, and so on. A lone value serves them all."""
        lists = {path: entry.values() for path, entry in self._conditions.boxes.items() if entry.text}
        count = max(map(len, lists.values()), default=0)
        if any(len(values) not in (1, count) for values in lists.values()):
            raise InputError(f"Give each list of conditions {count} values, or one.")
        return [
            {path: values[index % len(values)] for path, values in lists.items()} for index in range(count)
        ]

    def _prepare(self) -> Work:
        now, free, band, typed = (
            self.shared.history.now,
            self.shared.free(),
            self._frequency(),
            self._bounds.values(),
        )
        conditions = [{}, *self._other_conditions()]
        if now.layout:
            raise InputError(
                "A match is optimised for one antenna. Remove the sweep, or load that antenna's scene."
            )
        scenes = [now.possible().with_values(values) for values in conditions]
        bounds = {
            path: [
                usual if own is None else own
                for own, usual in zip(typed.get(path, [None] * 2), span, strict=True)
            ]
            for path, span in self._spans().items()
        }

        def work() -> Answer:
            best = api.optimize(scenes, band, free, bounds=bounds, progress=self.reporter("Optimising"))
            found = [api.solve(scene, band).dataset() for scene in best.scenes]
            span = " to ".join(format_quantity(hertz, "Hz") for hertz in dict.fromkeys(band[[0, -1]]))
            worst = _return_loss(np.array(best.achieved))
            lines = [f"Return loss: at least {worst:.1f} dB {'from' if band.size > 1 else 'at'} {span}"]
            for number, (scene, own) in enumerate(
                zip(scenes, found, strict=True) if conditions[1:] else (), 1
            ):
                values = "; ".join(value_lines(scene, list(conditions[1])))
                lines.append(
                    f"Condition {number}: {_return_loss(abs(own.s11.values)).min():.1f} dB ({values})"
                )
            lines += value_lines(best.scenes[0], free)
            lines += [f"{words.whole(path)} is held at its {limit}." for path, limit in best.binding.items()]
            code = [
                f"scenes = [scene.with_values(values) for values in {conditions!a}]",
                f"result = sb.optimize(scenes, {band_code(band)}, {free!a}, bounds={bounds!a})",
                "print(result)",
            ]
            dataset = xr.concat(found, "condition", data_vars="all") if conditions[1:] else found[0]
            script = Script(scene=scenes[0]).text(code)
            return Answer(dataset, script, lines, change=lambda setting: setting.with_model(best.scenes[0]))

        return work

    def draw(self, answer: Answer | None) -> None:
        self._card.visible = answer is not None and "condition" in answer.dataset.dims
        if answer and self._card.visible:
            losses = _return_loss(abs(answer.dataset.s11.values))
            self._losses.data = {
                "mhz": [answer.dataset.frequency.values / 1e6] * len(losses),
                "loss": list(losses),
                "name": [f"condition {number}" for number in range(1, len(losses) + 1)],
                "colour": [Category10_10[index % 10] for index in range(len(losses))],
            }
