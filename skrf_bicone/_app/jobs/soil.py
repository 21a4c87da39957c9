"""Measuring a soil: three standards calibrate the probe, and its sweep gives ε_r and σ, or the moisture."""

import dataclasses
import functools
from typing import Any

import numpy as np
from bokeh.models.widgets import Button, Select

from ... import _api as api
from ... import materials as m
from ..._errors import InputError
from ..._fitting.invert import probed_path
from ..._reading.clean import raw_sweeps
from ..._scene import paths
from ..._scene.scene import without_feed
from ..._scene.units import format_quantity
from ..downloads import Script
from ..files import Upload, file_input
from ..measurement import Source
from ..overlays import OverlayPlots, of_traces
from ..setting import Setting
from ..style import Note, card, chart, column, grid, heading, row
from ..typed import Typed
from ..watch import Work
from .fitting import fitted
from .job import Answer, Banded, Job, Shared, fitted_lines

_ROLES = ("open", "short", "load")
_PERFECT = {"a short": "short", "a perfect open": "open", "a perfect load": "load"}
_LIQUIDS: dict[str, Any] = {
    "water": m.FreshWater,
    "methanol": m.Methanol,
    "ethanol": m.Ethanol,
    "acetone": m.Acetone,
}
_SOIL = m.Mironov(0.2, 0.15)


def _ideal(scene: api.Scene, standard: str, celsius: float) -> api.Scene | str:
    """The same probe in the same place, with the standard in place of the soil."""
    if standard in _PERFECT:
        return _PERFECT[standard]
    material = api.AIR if standard == "air" else _LIQUIDS[standard](celsius)
    if scene.ground is None:
        return dataclasses.replace(scene, medium=material)
    return dataclasses.replace(scene, ground=api.Ground(material))


class Soil(Job):
    """The setting's scene is the probe on its soil."""

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared, "soil")
        self._files: dict[str, Upload] = {}
        options: list[Any] = ["air", *_PERFECT, *_LIQUIDS]
        self._standards = [
            Select(value=value, options=options, width=130, css_classes=[f"standard-{i}"])
            for i, value in enumerate(("air", "a short", "water"), 1)
        ]
        self._celsius = Typed("Temperature of the liquids", "liquids", "degC", "20 °C")
        self._celsius.box.width = 170
        boxes = {role: self._file_row(role) for role in (*_ROLES, "soil")}
        hint = Note("soil-hint")
        hint.show(
            quiet="Describe your probe as the scene; the starter soil-probe is one. "
            "A sweep that is already calibrated needs no standards, and nor does a TDR's trace."
        )
        standards = [
            column(row(heading(f"Standard {i} was", 12), choice), boxes[role])
            for i, (role, choice) in enumerate(zip(_ROLES, self._standards, strict=True), 1)
        ]
        buttons = [
            self.button(label, functools.partial(self._prepare, moisture))
            for label, moisture in (("Find ε and σ", False), ("Fit the moisture", True))
        ]
        self.form = card(
            hint.view,
            *standards,
            self._celsius.box,
            heading("Sweep or TDR trace on the soil", 12),
            boxes["soil"],
            row(*buttons, self.halt, wrap=True),
            self.note.view,
        )
        self._curves = {
            name: Banded(chart(f"{title}, within two standard errors", name, x_axis_label="MHz"), "@x MHz")
            for name, title in (("eps_r", "Relative permittivity"), ("sigma", "Conductivity in S/m"))
        }
        self._spectra = grid(*(card(curve.plot) for curve in self._curves.values()), least=420)
        self._traces = OverlayPlots("soil-trace")
        self.plots = column(self._spectra, self._traces.view)

    def _file_row(self, role: str) -> Any:
        name = Note(f"{role}-name")

        def take(upload: Upload | None) -> None:
            self._files.pop(role, None)
            self._files |= {role: upload} if upload else {}
            name.show(plain=upload.name if upload else "")
            self.shared.watch.refresh()

        box = file_input(self.shared.watch, "", f"{role}-file", take)
        remove = Button(
            label="✕", margin=(2, 2), css_classes=[f"{role}-remove"], html_attributes={"title": "Remove"}
        )
        remove.on_click(lambda: take(None))
        box.min_width = 0
        return column(row(box, remove), name.view)

    def inputs(self) -> object:
        standards = [standard.value for standard in self._standards]
        return self.shared.history.now.model, dict(self._files), standards, self._celsius.text

    def _prepare(self, moisture: bool) -> Work:
        scene, files = self.shared.history.now.possible(), dict(self._files)
        if "soil" not in files or len(files) not in (1, 4):
            raise InputError("Give the sweep on the soil, and all three standards or none.")
        if isinstance(scene.antenna, api.RodProbe) and len(files) == 1:
            trace = Source(files["soil"])
            if trace.read().kind == "traces":
                return functools.partial(self._from_trace, self.shared.history.now, trace, moisture)
        celsius = self._celsius.needed()
        own_feed = scene.feed
        if len(files) > 1:  # the standards put the plane at the probe's face
            scene = without_feed(scene)
        ideals = [_ideal(scene, standard.value, celsius) for standard in self._standards if len(files) > 1]
        path = probed_path(scene)
        guessed = moisture and f"{path}.moisture" not in paths.parameters(scene)
        scene = paths.replaced(scene, {path: _SOIL}) if guessed else scene

        def work() -> Answer:
            with raw_sweeps(bool(ideals)):
                read = {role: upload.read(api.read_vna) for role, upload in files.items()}
            scenes = {
                f"{role}_standard": ideal
                for role, ideal in zip(_ROLES, ideals, strict=False)
                if not isinstance(ideal, str)
            }
            script = Script(scene=scene, **scenes)
            sweep, code = read.pop("soil"), [f"sweep = {script.path(files['soil'])}"]
            if ideals:
                sweep = api.calibrate(sweep, **read, ideals=ideals)
                named = "".join(f", {role}={script.path(files[role])}" for role in _ROLES)
                listed = (
                    ascii(ideal) if isinstance(ideal, str) else f"{role}_standard"
                    for role, ideal in zip(_ROLES, ideals, strict=True)
                )
                code.append(f"sweep = sb.calibrate(sweep{named}, ideals=[{', '.join(listed)}])")
            if not moisture:
                found = api.invert(scene, sweep)
                sound = np.flatnonzero(np.isfinite(found.eps_r.values))
                ends = found.isel(
                    frequency=np.unique(sound[[0, sound.size // 2, -1]]) if sound.size else sound
                )
                lines = [
                    f"At {format_quantity(hertz, 'Hz')}: relative permittivity {eps_r:.4g}, "
                    f"conductivity {sigma:.3g} S/m"
                    for hertz, eps_r, sigma in zip(
                        ends.frequency.values, ends.eps_r.values, ends.sigma.values, strict=True
                    )
                ]
                code += ["result = sb.invert(scene, sweep)", "print(result)"]
                return Answer(found, script.text(code), lines)
            result = api.fit(scene, sweep, [f"{path}.moisture"], progress=self.reporter("Fitting"))
            code += [f"result = sb.fit(scene, sweep, [{path + '.moisture'!a}])", "print(result)"]
            lines = (
                fitted_lines(result)
                + ["The soil became Mironov's with 15 % clay. Set yours, and fit again."] * guessed
            )
            probe = dataclasses.replace(result.scene, feed=own_feed)
            return Answer(
                result.dataset(), script.text(code), lines, result, lambda now: now.with_model(probe)
            )

        return work

    def _from_trace(self, setting: Setting, trace: Source, moisture: bool) -> Answer:
        """A trace gives one permittivity or moisture, and the conductivity."""
        path, names = probed_path(setting.possible()), ("moisture" if moisture else "eps_r", "sigma")
        free = [f"{path}.{name}" for name in names]
        if replaced := not set(free) <= paths.parameters(setting.scene).keys():
            soil = m.Topp(0.2, 0.01) if moisture else api.Medium(10, 0.01)
            setting = setting.with_model(paths.replaced(setting.scene, {path: soil}))
        answer = fitted(
            setting._replace(layout=None), trace.read(quietly=False), free, {}, self.reporter("Fitting")
        )
        said = [f"The soil became {'that of Topp' if moisture else 'a constant medium'}."] * replaced
        return answer._replace(lines=[*answer.lines, *said, *trace.read().account])

    def draw(self, answer: Answer | None) -> None:
        in_time = answer is not None and "trace_model" in answer.dataset
        self._traces.show(of_traces(answer.dataset) if answer and in_time else [])
        self._spectra.visible = not in_time
        for name, curve in self._curves.items():
            if answer is None or answer.fit:
                curve.clear()
            else:
                curve.show(answer.dataset.frequency / 1e6, answer.dataset, name)
