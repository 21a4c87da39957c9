"""The files that a command writes: checked before the work, and each written even if another fails."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from .._errors import BiconeError, FileError
from .._files import as_path, atomic, resolved, writable
from .._results.save import save
from .._scene.array import Array
from .._scene.scene import Scene

_FIGURES = (".png", ".pdf", ".svg")


def _kind(path: str) -> str:
    """Its ending; but ".png" stands for any figure."""
    ending = as_path(path).suffix.lower()
    return ".png" if ending in _FIGURES else ending


class Outputs:
    def __init__(
        self, paths: Sequence[str], endings: str, inputs: Sequence[str | None], scenes: int = 1
    ) -> None:
        """Of several `scenes`, x.toml holds the first, x-1.toml the second, and so on."""
        firsts = [as_path(path) for path in paths if _kind(path) == ".toml"]
        self._later = {
            str(first.with_stem(f"{first.stem}-{i}")): i for i in range(1, scenes) for first in firsts
        }
        self.paths = paths = [*paths, *self._later]
        for path in paths:
            file = writable(path)
            if _kind(path) not in endings.split():
                known = ", ".join(endings.replace(".png", " ".join(_FIGURES)).split())
                raise FileError(f"{path}: this command writes {known}; use one of those endings")
            if any(path_in and resolved(path_in) == file for path_in in inputs):
                raise FileError(f"{path}: is also an input; choose another name")

    def wants(self, ending: str) -> bool:
        return any(_kind(path) == ending for path in self.paths)

    def write(self, makers: dict[str, Callable[[], Any]]) -> None:
        """`makers` give the Dataset, Network, Scene, tuple of Scenes or figure for each ending."""
        made: dict[str, Any] = {}
        failures = []
        for path in self.paths:
            ending = _kind(path)
            try:
                made[ending] = made[ending] if ending in made else makers[ending]()
                several = isinstance(made[ending], tuple)
                _write(made[ending][self._later.get(path, 0)] if several else made[ending], path)
            except BiconeError as error:
                failures.append(
                    str(error) if str(error).startswith(path) else f"{path} was not written: {error}"
                )
            else:
                click.echo(f"wrote {path}")
        if failures:
            raise FileError("; and ".join(failures))


def _write(content: Any, path: str) -> None:
    if isinstance(content, Scene | Array):
        content.to_toml(path)
    elif hasattr(content, "savefig"):
        with atomic(path) as scratch:
            content.savefig(scratch, dpi=120, format=as_path(path).suffix.lower()[1:])
    else:
        save(content, path)


def figure(rows: int, columns: int) -> Any:
    """Without pyplot, so that no display is needed."""
    from matplotlib.figure import Figure

    return Figure((4.6 * columns, 4.1 * rows), layout="constrained")


def panels(draw: Callable[..., Any], subject: Any, rows: int, columns: int) -> Any:
    page = figure(rows, columns)
    draw(subject, ax=page.subplots(rows, columns))
    return page
