"""The lists that change what a scene is made of."""

import functools
from collections.abc import Callable
from typing import Any

from bokeh.models.widgets import Select

from .._api import Scene
from .._scene.paths import parameters
from . import edits, words
from .style import row

_ADD, _REMOVE = "Add…", "Remove…"
_OF_A_PORT = ("feed.delay", "feed.line_loss_db", "feed_height", "azimuth_deg")


class Builder:
    """`edited` is called with a function that changes a scene, and `parted` with a path to give each port."""

    def __init__(self, edited: Callable[[edits.Edit], None], parted: Callable[[str], None]) -> None:
        self._edited, self._parted, self._showing = edited, parted, False
        self._actions: dict[str, dict[str, Callable[[], None]]] = {}
        self._lists = {
            name: Select(width=width, margin=(2, 3), css_classes=[name])
            for name, width in (("antenna-kind", 130), ("add-part", 90), ("remove-part", 104))
        }
        for name, select in self._lists.items():
            select.on_change("value", functools.partial(self._chosen, name))
        self.view = row(*self._lists.values())

    def show(self, scene: Scene, several: bool) -> None:
        antennas: dict[str, edits.Edit] = {
            kind: functools.partial(edits.with_antenna, kind) for kind in edits.antenna_kinds()
        }
        offered = antennas, edits.additions(scene), edits.removals(scene)
        self._actions = {
            name: {label: functools.partial(self._edited, edit) for label, edit in own.items()}
            for name, own in zip(self._lists, offered, strict=True)
        }
        self._actions["add-part"] |= {
            f"Each port's own {words.number(path)}": functools.partial(self._parted, path)
            for path in _OF_A_PORT
            if several and path in parameters(scene)
        }
        self._showing = True
        for (name, select), first in zip(
            self._lists.items(), (scene.antenna.kind, _ADD, _REMOVE), strict=True
        ):
            options: list[Any] = list(dict.fromkeys([first, *self._actions[name]]))
            select.update(options=options, value=first)
        self._showing = False

    def _chosen(self, name: str, attr: str, old: str, new: str) -> None:
        if not self._showing and new in self._actions[name]:
            self._actions[name][new]()
