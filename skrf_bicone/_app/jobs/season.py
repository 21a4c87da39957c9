"""Following a season: each ticked value against time, over many sweeps."""

import functools
import json

import xarray as xr

from ... import _api as api
from ..._arrays import Mask
from ..._errors import InputError, holding_warnings, warn
from ..._reading.folders import is_sweep_name, naturally
from .. import words
from ..downloads import Script
from ..files import Upload, files_input
from ..style import Note, card, chart, heading, row
from ..watch import Outcome, Work
from .job import Answer, Banded, Job, Pace, Shared

_MOST_NAMED = 30


def _finished(found: xr.Dataset) -> Mask:
    """The rows that have been fitted, or have failed."""
    return (found.rms_s11.notnull() | (found.reason != "")).values


def _answer(scene: api.Scene, uploads: dict[str, Upload], free: list[str], whole: xr.Dataset) -> Answer:
    """From the rows that are finished, which may be only some."""
    dim = str(whole.rms_s11.dims[0])
    found = whole.isel({dim: _finished(whole)})
    script, names = Script(scene=scene), [str(label) for label in found["name"].values]
    own = [upload for name, upload in uploads.items() if len(names) == len(uploads) or name in names]
    code = [f"result = sb.fit_each(scene, [{', '.join(map(script.path, own))}], {free!a})", "print(result)"]
    lines = [
        f"{int((found.reason == '').sum())} of {len(uploads)} sweeps fitted.",
        f"Times: {found.attrs['times']}.",
    ]
    if len(names) < len(uploads):
        found.attrs["partial"] = f"stopped after {len(names)} of {len(uploads)} sweeps"
        lines.insert(0, f"Partial: {found.attrs['partial']}.")
    broken = [(name, str(why)) for name, why in zip(names, found.reason.values, strict=True) if why]
    lines += [
        words.for_page(why if name in why else f"{name}: {why}", True) for name, why in broken[:_MOST_NAMED]
    ]
    lines += [f"Also not fitted: {', '.join(name for name, _ in broken[_MOST_NAMED:])}"] * (
        len(broken) > _MOST_NAMED
    )
    return Answer(found, script.text(code), lines)


class Season(Job):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared, "season")
        self._uploads: dict[str, Upload] = {}
        self._curves: dict[tuple[str, str], Banded] = {}
        self._so_far: Work | None = None
        self._hint = Note("season-hint")
        self._hint.show(quiet="Tick the values to follow. The times come from the sweeps' comments or names.")
        self.form = card(
            heading("Sweeps: choose or drop many"),
            files_input(shared.watch, "", "season-files", self._take, multiple=True),
            self._hint.view,
            row(self.button("Fit each sweep", self._prepare), self.halt),
            self.note.view,
        )

    def _take(self, uploads: list[Upload]) -> None:
        ordered = sorted(uploads, key=lambda upload: naturally(upload.name.rpartition(".")[0]))
        self._uploads = {
            upload.name.replace("/", "_"): upload for upload in ordered if is_sweep_name(upload.name)
        }
        self._hint.show(plain=f"{len(self._uploads)} sweeps are ready.")

    def inputs(self) -> object:
        return self.shared.history.now.model, self.shared.controls.ticked, self._uploads

    def _prepare(self) -> Work:
        scene, uploads, self._so_far = self.shared.history.now.possible(), self._uploads, None
        if not uploads:
            raise InputError("Drop in the sweeps first.")
        answer = functools.partial(_answer, scene, uploads, free := self.shared.free())

        pace = Pace()

        def show(found: xr.Dataset) -> None:
            self._so_far = functools.partial(answer, found)
            if pace.is_due():
                self.note.show(quiet=f"Fitting… {_finished(found).sum()} of {len(uploads)} sweeps")
                self._plot(found)

        def work() -> Answer:
            post = self.result.while_working()
            with holding_warnings() as notices:
                found = api.fit_each(
                    scene,
                    list(uploads),
                    free,
                    read=lambda name: uploads[name].read(api.read_vna),
                    progress=lambda found: post(functools.partial(show, found)),
                )
            for notice in (
                notice for notice in notices if "could not be fitted" not in notice[0]
            ):  # each is named
                warn(*notice)
            return answer(found)

        return work

    def so_far(self) -> Outcome | None:
        return self._so_far and Outcome(self._so_far(), "", [])

    def _plot(self, found: xr.Dataset) -> None:
        dim = str(found.rms_s11.dims[0])
        keys = [(path, dim) for path in json.loads(found.attrs["free"])]
        if keys != list(self._curves):
            self._curves = {}
            for path, _ in keys:
                unit, title = found[path].attrs["units"], f"{words.whole(path)}, within two standard errors"
                axes = {
                    "x_axis_type": "datetime" if dim == "time" else "linear",
                    "y_axis_label": unit * (unit != "1"),
                }
                plot = chart(title, f"season-{len(self._curves)}", 230, x_axis_label=dim, **axes)
                self._curves[path, dim] = Banded(plot, "@x{%F %H:%M}" if dim == "time" else "sweep @x")
            self.plots.children = [card(curve.plot) for curve in self._curves.values()]
        for (path, _), curve in self._curves.items():
            curve.show(found[dim], found, path)

    def draw(self, answer: Answer | None) -> None:
        if answer is None:
            self._curves, self.plots.children = {}, []
        else:
            self._plot(answer.dataset)
