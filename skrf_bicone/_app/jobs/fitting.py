"""Fitting the ticked values to one measurement."""

from collections.abc import Callable
from typing import Any

from ... import _api as api
from ..._errors import InputError
from ..downloads import Script, arguments
from ..match import MatchPlots
from ..measurement import Measurement
from ..setting import Setting
from ..style import card, row
from ..watch import Work
from .afterward import Diagnosing, Profile
from .care import Care
from .job import Answer, Job, Shared, fitted_lines, taking


def fitted(
    setting: Setting,
    sweep: Measurement,
    ticked: list[str],
    options: dict[str, Any],
    progress: Callable[[], None],
) -> Answer:
    if sweep.offsets and any(path.startswith("positions.") for path in ticked):
        raise InputError("A gather's distances come from its file, so untick the ports' places.")
    (model, needed), free = setting.beside(sweep), setting.names(ticked)
    result = api.fit(model, sweep.data, free, progress=progress, **needed, **options)
    script, name = Script.of(model)
    code = [
        f"sweep = {script.sweep(sweep)}",
        f"result = sb.fit({name}, sweep, {free!a}{arguments(needed | options)})",
        "print(result)",
    ]
    return Answer(result.dataset(), script.text(code), fitted_lines(result), result, taking(result))


class Fitting(Job):
    beside_model = True

    def __init__(self, shared: Shared, match: MatchPlots) -> None:
        super().__init__(shared, "fit")
        self._match, self._care = match, Care(match.loss)
        why, profile = Diagnosing(shared, self), Profile(shared, self)
        buttons = row(self.button("Fit the ticked values", self._prepare), self.halt)
        self.form = card(self._care.view, buttons, self.note.view, why.form, profile.form)
        self.plots = profile.plots

    def follow(self) -> None:
        self._care.follow(self.shared.controls, self.showing)

    def inputs(self) -> object:
        now = self.shared.history.now
        return now.model, now.sweep, self.shared.controls.ticked, self._care.texts()

    def _prepare(self) -> Work:
        now, free = self.shared.history.now, self.shared.free()
        sweep, options = now.measured(), self._care.options(now)
        return lambda: fitted(now, sweep, free, options, self.reporter("Fitting"))

    def draw(self, answer: Answer | None) -> None:
        found = (
            answer.dataset if answer and {"left_out", "frequency"} <= set(answer.dataset.variables) else None
        )
        self._match.mark([] if found is None else found.frequency.values[found.left_out.values])
