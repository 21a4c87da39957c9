"""Optimising a match: the ticked values that make the worst S11 over a band best."""

import numpy as np

from ... import _api as api
from ..._scene.units import format_quantity
from .. import words
from ..downloads import Script, band_code
from ..style import Note, card, row
from ..watch import Work
from .care import Bounds, band_boxes
from .job import Answer, Job, Shared, value_lines

_POINTS = 15


class Design(Job):
    beside_model = True

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared, "design")
        self._band, self._bounds, hint = band_boxes("design"), Bounds("design-"), Note("design-hint")
        hint.show(
            quiet="Add parts to the feed, and tick the values to vary. An empty box takes the whole band, or "
            "the end of the value's slider."
        )
        band, buttons = (
            row(*(edge.box for edge in self._band)),
            row(self.button("Optimise", self._prepare), self.halt),
        )
        self.form = card(hint.view, band, self._bounds.view, buttons, self.note.view)

    def follow(self) -> None:
        self._bounds.follow(self.shared.controls)

    def inputs(self) -> object:
        now, texts = self.shared.history.now, [edge.text for edge in self._band]
        return now.model, now.frequency, now.sweep, self.shared.controls.ticked, texts, self._bounds.texts()

    def _prepare(self) -> Work:
        now, typed = self.shared.history.now, self._bounds.values()
        scene, free, sweep = now.possible(), self.shared.free(), now.readable_sweep()
        whole = now.frequency if sweep is None else sweep.network.f
        low, high = (edge.value() or float(whole[end]) for edge, end in zip(self._band, (0, -1), strict=True))
        band = np.unique(np.linspace(low, high, _POINTS))
        bounds = {
            path: tuple(
                usual if own is None else own
                for own, usual in zip(
                    typed.get(path, (None, None)), self.shared.controls.numbers[path].limits, strict=True
                )
            )
            for path in free
        }

        def work() -> Answer:
            best = api.optimize(scene, band, free, bounds=bounds, progress=self.reporter("Optimising"))
            span = " to ".join(format_quantity(hertz, "Hz") for hertz in dict.fromkeys(band[[0, -1]]))
            worst = -20 * np.log10(max(best.achieved, 1e-5))
            lines = [f"Return loss: at least {worst:.1f} dB {'from' if band.size > 1 else 'at'} {span}"]
            lines += value_lines(best.scenes[0], free)
            lines += [f"{words.whole(path)} is held at its {limit}." for path, limit in best.binding.items()]
            code = [
                f"result = sb.optimize(scene, {band_code(band)}, {free!a}, bounds={bounds!a})",
                "print(result)",
            ]
            found = api.solve(best.scenes[0], band).dataset()
            return Answer(found, Script(scene=scene).text(code), lines, scene=best.scenes[0])

        return work
