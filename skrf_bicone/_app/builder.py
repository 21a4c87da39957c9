"""The lists that change what a scene is made of."""

import functools
from collections.abc import Callable
from typing import Any

from bokeh.models.widgets import Select

from .._api import Scene
from . import edits
from .style import row

_ADD, _REMOVE = "Add…", "Remove…"


class Builder:
    """`edited` is called with a function that changes a scene."""

    def __init__(self, edited: Callable[[edits.Edit], None]) -> None:
        self._edited, self._showing = edited, False
        self._edits: dict[str, dict[str, edits.Edit]] = {}
        self._lists = {
            name: Select(width=width, margin=(2, 3), css_classes=[name])
            for name, width in (("antenna-kind", 130), ("add-part", 90), ("remove-part", 104))
        }
        for name, select in self._lists.items():
            select.on_change("value", functools.partial(self._chosen, name))
        self.view = row(*self._lists.values())

    def show(self, scene: Scene) -> None:
        antennas: dict[str, edits.Edit] = {
            kind: functools.partial(edits.with_antenna, kind) for kind in edits.antenna_kinds()
        }
        self._edits = dict(
            zip(self._lists, (antennas, edits.additions(scene), edits.removals(scene)), strict=True)
        )
        self._showing = True
        for (name, select), first in zip(
            self._lists.items(), (scene.antenna.kind, _ADD, _REMOVE), strict=True
        ):
            options: list[Any] = list(dict.fromkeys([first, *self._edits[name]]))
            select.update(options=options, value=first)
        self._showing = False

    def _chosen(self, name: str, attr: str, old: str, new: str) -> None:
        if not self._showing and new in self._edits[name]:
            self._edited(self._edits[name][new])
