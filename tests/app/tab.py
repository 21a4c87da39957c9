"""The page without a browser: its widgets are driven directly."""

import base64
import queue
import time
import tomllib
import warnings

import numpy as np
from bokeh.document import Document
from bokeh.events import ButtonClick
from bokeh.models import Model
from bokeh.models.widgets import Button
from support import FOUR, TRUTH, noisy

import skrf_bicone as sb
from skrf_bicone._app import watch
from skrf_bicone._app.page import Page
from skrf_bicone._app.scene_panel import starter_files
from skrf_bicone._scene.toml_file import frequencies

DECK = "SY h=2\nGW 1 11 -0.5 0 h 0.5 0 h 0.001\nGE 0\nEX 0 1 6 0 1 0\nFR 0 3 0 0 140 4\nEN\n"


class Tab:
    """A page whose posted actions run when the test lets them."""

    def __init__(self, monkeypatch):
        self.posted, self.document = queue.Queue(), Document()
        monkeypatch.setattr(watch.Watch, "post", lambda _, action: self.posted.put(action))
        self.page = Page(self.document, "buried-bicone", *starter_files("buried-bicone"))
        self.settle()

    def run(self, seconds=0.0):
        until = time.monotonic() + seconds
        while not self.posted.empty() or time.monotonic() < until:
            if self.posted.empty():
                time.sleep(0.002)
            else:
                self.page.watch.run(self.posted.get())

    def settle(self):
        self.run()
        while any(each.state == "working" for each in self.page.watch.results):
            self.run(0.01)

    def find(self, name, within=None):
        every = (within or self.document.roots[0]).select({"type": Model})
        return next(each for each in every if name in getattr(each, "css_classes", ()))

    def note(self, name):
        return self.find(name).text

    def control(self, path, part="typed"):
        return self.find(part, self.find(f"path-{path.replace('.', '-').replace(':', '-')}"))

    def set(self, widget, **values):
        (self.find(widget) if isinstance(widget, str) else widget).update(**values)
        self.run()

    def tick(self, *paths):
        for path in paths:
            self.set(self.control(path, "tick"), active=True)

    def button(self, label):
        return next(each for each in self.document.roots[0].select({"type": Button}) if each.label == label)

    def press(self, label, name=None):
        button = self.find(name) if name else self.button(label)
        if not button.disabled:
            button._trigger_event(ButtonClick(button))
        self.run()

    def upload(self, box, name, data):
        if self.find(box).multiple and not isinstance(name, list):
            name, data = [name], [data]
        many = isinstance(name, list)
        text = [base64.b64encode(each).decode() for each in (data if many else [data])]
        for attribute, value in (("filename", name), ("value", text if many else text[0])):
            self.find(box).set_from_json(attribute, value)
        self.run()

    def download(self, label):
        self.settle()
        source = self.document.get_model_by_name("download")
        source.data = {"name": [], "content": []}
        self.press(label)
        self.settle()
        return base64.b64decode(source.data["content"][0]).decode() if source.data["content"] else None

    def scene(self):
        data = tomllib.loads(self.download("Scene"))
        band = data.pop("frequency")
        return sb.Scene.from_dict(data), frequencies(band)

    def data(self, name):
        return self.document.get_model_by_name(name).data

    def turn_to(self, job):
        self.set("jobs", active=self.find("jobs").labels.index(job))


def ran(script):
    with warnings.catch_warnings(action="ignore"):
        exec(script, names := {})
    return names


def sweep_file(folder, eps_r, points=11):
    network = sb.solve(TRUTH.with_values({FOUR[0]: eps_r}), np.linspace(1e8, 3e8, points)).network()
    sb.save(noisy(network, 0.002, 0), folder / "sweep.s1p")
    return (folder / "sweep.s1p").read_bytes()
