"""All that the user has set for the model, as one value; and its history, for Undo and Redo."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .. import _api as api
from .._arrays import Reals
from .._errors import BiconeError, InputError
from .._scene import paths
from .files import Upload
from .layout import Layout, is_of_layout
from .measurement import Measurement, Source
from .watch import Watch

_MOST_UNDONE = 200


class Pair(NamedTuple):
    """One of several that are fitted together."""

    scene: api.Scene
    sweep: Source


class Second(NamedTuple):
    """A link's other antenna: one of a `kind`, sized for the frequency, or the scene `loaded` from a `file`.

    The user's `edits` are by path, and go on top of that, so their order does not matter.
    """

    kind: str = "dipole"
    loaded: api.Scene | None = None
    file: str = ""
    edits: tuple[tuple[str, Any], ...] = ()


class Setting(NamedTuple):
    """`scene` is the last possible one, and `pending` are later numbers that make it impossible.

    It came from a `file`. `origin` is its starter's name, and `doubts` are the warnings from that file.
    """

    scene: api.Scene
    frequency: tuple[float, ...]
    file: Upload
    origin: str | None = None
    doubts: tuple[str, ...] = ()
    pending: tuple[tuple[str, float], ...] = ()
    sweep: Source | None = None
    layout: Layout | None = None
    kept: tuple[Pair, ...] = ()
    second: Second = Second()

    @property
    def model(self) -> object:
        """What a result that needs no measurement depends on."""
        return self.scene, self.pending, self.layout

    def possible(self) -> api.Scene:
        """Raises if a pending number makes it impossible."""
        return self.scene.with_values(dict(self.pending)) if self.pending else self.scene

    def whole(self) -> api.Scene | api.Array:
        """With all its ports."""
        return self.possible() if self.layout is None else self.layout.array(self.possible())

    def numbers(self) -> dict[str, paths.Parameter]:
        """Each value that has a control, as the user last set it."""
        found = paths.parameters(self.scene) | (self.layout.numbers(self.scene) if self.layout else {})
        return found | {path: found[path]._replace(value=value) for path, value in self.pending}

    def names(self, controls: Iterable[str]) -> list[str]:
        """What `fit` calls the values of some controls."""
        return [self.layout.name(path) if self.layout else path for path in controls]

    def measured(self) -> Measurement:
        if self.sweep is None:
            raise InputError("Load a sweep first.")
        try:
            return self.sweep.read()
        except BiconeError:
            raise InputError("The sweep cannot be read, so there is nothing to fit.") from None

    def readable_sweep(self) -> Measurement | None:
        try:
            return self.measured()
        except BiconeError:
            return None

    def band(self) -> Reals:
        """A sweep's own frequencies, if there is one."""
        sweep = self.readable_sweep()
        return np.array(self.frequency) if sweep is None or sweep.kind == "traces" else sweep.data.f

    def arranged_for(self, sweep: Measurement | None) -> "Setting":
        """With as many antennas as a measurement has ports, unless an array's file gave them."""
        ports, layout = sweep.ports if sweep else 1, self.layout
        if layout and (not layout.guessed or len(layout.positions) == ports):
            return self
        return self._replace(layout=Layout.in_a_row(ports, self.scene) if ports > 1 else None)

    def beside(self, sweep: Measurement) -> tuple[Any, dict[str, Any]]:
        """The model that `compare` and `fit` take for a measurement, and their further arguments."""
        whole = self.arranged_for(sweep).whole()
        if not (sweep.offsets and isinstance(whole, api.Array)):
            return whole, sweep.arguments
        first = math.dist(whole.positions[0], whole.positions[-1])
        return list(whole.scenes), sweep.arguments | {"distance": [first + more for more in sweep.offsets]}

    def with_model(self, model: api.Scene | api.Array) -> "Setting":
        if isinstance(model, api.Scene):
            return self._replace(scene=model, pending=())
        layout = Layout.of(model)._replace(guessed=bool(self.layout and self.layout.guessed))
        return self._replace(scene=model.scenes[0], pending=(), layout=layout)

    def with_file(self, loaded: "Setting") -> "Setting":
        """A starter's own sweep goes with it, but all else that the user has set stays."""
        own = self.sweep is not None and not self.sweep.foreign
        guessed = self.layout if own and self.layout and self.layout.guessed else None
        return loaded._replace(
            sweep=self.sweep if own else loaded.sweep,
            layout=loaded.layout or guessed,
            kept=self.kept,
            second=self.second,
        )

    def with_numbers(self, numbers: dict[str, float]) -> "Setting":
        """As many as are possible go into the scene, and the rest wait."""
        layout = self.layout and self.layout.with_values(numbers)
        scene = self.scene
        pending = dict(self.pending) | {
            path: value for path, value in numbers.items() if not is_of_layout(path)
        }
        for tried in (pending, *({path: value} for path, value in pending.items())):
            try:
                scene = scene.with_values(tried)
            except BiconeError:
                continue
            pending = {path: value for path, value in pending.items() if path not in tried}
            if not pending:
                break
        return self._replace(scene=scene, pending=tuple(pending.items()), layout=layout)


class History:
    """`now` is the setting. `cause` is the path of the control that made it, if one did."""

    def __init__(self, watch: Watch, first: Setting) -> None:
        self._watch, self.now = watch, first
        self.cause: str | None = None
        self.before: list[Setting] = []
        self.undone: list[Setting] = []
        self._drag: object = None

    def set(self, setting: Setting, cause: str | None = None, drag: object = None) -> None:
        """Each change is one step, but those of one `drag` of a slider are one together."""
        if setting != self.now and (drag is None or drag is not self._drag):
            self.before, self.undone, self._drag = [*self.before[-_MOST_UNDONE:], self.now], [], drag
        self.now, self.cause = setting, cause
        self._watch.refresh()

    def amend(self, setting: Setting) -> None:
        """What follows from the last change is no step of its own."""
        if setting != self.now:
            self.now = setting

    def step(self, back: bool) -> None:
        source, other = (self.before, self.undone) if back else (self.undone, self.before)
        if source:
            other.append(self.now)
            self.now, self.cause, self._drag = source.pop(), None, None
            self._watch.refresh()
