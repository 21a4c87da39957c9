"""Fitting the ticked values to one sweep."""

from ... import _api as api
from ..downloads import Script, arguments
from ..match import MatchPlots
from ..style import card, row
from ..watch import Work
from .afterward import Diagnosing, Profile
from .care import Care
from .job import Answer, Job, Shared, fitted_lines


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
        now = self.shared.history.now
        scene, sweep, free, options = now.possible(), now.measured(), self.shared.free(), self._care.options()

        def work() -> Answer:
            result = api.fit(scene, sweep.network, free, progress=self.reporter("Fitting"), **options)
            script = Script(scene=scene)
            lines = [
                f"sweep = {script.sweep(sweep)}",
                f"result = sb.fit(scene, sweep, {free!a}{arguments(options)})",
            ]
            code = script.text([*lines, "print(result)"])
            return Answer(result.dataset(), code, fitted_lines(result), result, result.scene)

        return work

    def draw(self, answer: Answer | None) -> None:
        found = answer.dataset if answer and "left_out" in answer.dataset else None
        self._match.mark([] if found is None else found.frequency.values[found.left_out.values])
