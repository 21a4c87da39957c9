"""All that the user has set for the model, as one value; and its history, for Undo and Redo."""

import functools
from typing import Any, NamedTuple

from .. import _api as api
from .._errors import BiconeError, FileError, InputError, holding_warnings, warn
from .files import Measurement, Upload
from .watch import Watch

_MOST_UNDONE = 200
_TYPED: dict[str, Any] = {
    "port": int,
    "z0": float,
    "columns": lambda text: [int(word) for word in text.split(",")],
    "sheet": str,
}


class SweepSource(NamedTuple):
    """A sweep's file, with the settings that were `given` for it.

    A starter's own is `foreign` to other scenes.
    """

    upload: Upload
    phase: Upload | None = None
    given: tuple[tuple[str, Any], ...] = ()
    foreign: bool = False

    def read(self, quietly: bool = True) -> Measurement:
        """Raises if it cannot be read."""
        found, notices = _read(self)
        for notice in () if quietly else notices:
            warn(*notice)
        return found


@functools.lru_cache(16)
def _read(source: SweepSource) -> tuple[Measurement, list[Any]]:
    (upload, phase, given, _), options = source, {}
    for name, value in given:
        try:
            options[name] = _TYPED[name](value) if name in _TYPED else value
        except ValueError:
            raise FileError(
                f"{name}: expected {'numbers such as 1,4,5' if name == 'columns' else 'a number'}"
            ) from None
    with holding_warnings() as notices:
        if phase is None:
            network = upload.read(lambda path: api.read_vna(path, **options))
        else:
            network = upload.read(
                lambda path: phase.read(lambda other: api.read_vna(path, phase=other, **options))
            )
    return Measurement(network, upload, phase, options), notices


class Setting(NamedTuple):
    """`scene` is the last possible one, and `pending` are later numbers that make it impossible.

    `origin` is its starter's name, and `doubts` are the warnings from its file.
    """

    scene: api.Scene
    frequency: tuple[float, ...]
    origin: str | None = None
    doubts: tuple[str, ...] = ()
    pending: tuple[tuple[str, float], ...] = ()
    sweep: SweepSource | None = None

    @property
    def model(self) -> object:
        """What a result that needs only the scene depends on."""
        return self.scene, self.pending

    def possible(self) -> api.Scene:
        """Raises if a pending number makes it impossible."""
        return self.scene.with_values(dict(self.pending)) if self.pending else self.scene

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

    def with_numbers(self, numbers: dict[str, float]) -> "Setting":
        """As many as are possible go into the scene, and the rest wait."""
        scene, pending = self.scene, dict(self.pending) | numbers
        for tried in (pending, *({path: value} for path, value in pending.items())):
            try:
                scene = scene.with_values(tried)
            except BiconeError:
                continue
            pending = {path: value for path, value in pending.items() if path not in tried}
            if not pending:
                break
        return self._replace(scene=scene, pending=tuple(pending.items()))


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

    def take(self, scene: api.Scene) -> None:
        self.set(self.now._replace(scene=scene, pending=()))

    def step(self, back: bool) -> None:
        source, other = (self.before, self.undone) if back else (self.undone, self.before)
        if source:
            other.append(self.now)
            self.now, self.cause, self._drag = source.pop(), None, None
            self._watch.refresh()
