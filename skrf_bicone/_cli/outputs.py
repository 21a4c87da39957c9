"""The files that a command writes: checked before the work, and each written even if another fails."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from .._errors import BiconeError, FileError
from .._files import as_path, atomic, resolved, writable
from .._results.save import save
from .._scene.scene import Scene


class Outputs:
    def __init__(self, paths: Sequence[str], endings: str, inputs: Sequence[str | None]) -> None:
        self.paths = paths
        for path in paths:
            file = writable(path)
            if as_path(path).suffix.lower() not in endings.split():
                raise FileError(
                    f"{path}: this command writes {', '.join(endings.split())}; use one of those endings"
                )
            if any(each and resolved(each) == file for each in inputs):
                raise FileError(f"{path}: is also an input; choose another name")

    def wants(self, ending: str) -> bool:
        return any(as_path(path).suffix.lower() == ending for path in self.paths)

    def write(self, makers: dict[str, Callable[[], Any]]) -> None:
        """`makers` give the Dataset, Network, Scene or figure for each ending."""
        made: dict[str, Any] = {}
        failures = []
        for path in self.paths:
            ending = as_path(path).suffix.lower()
            try:
                made[ending] = made[ending] if ending in made else makers[ending]()
                _write(made[ending], path)
            except BiconeError as error:
                failures.append(
                    str(error) if str(error).startswith(path) else f"{path} was not written: {error}"
                )
            else:
                click.echo(f"wrote {path}")
        if failures:
            raise FileError("; and ".join(failures))


def _write(content: Any, path: str) -> None:
    if isinstance(content, Scene):
        content.to_toml(path)
    elif hasattr(content, "savefig"):
        with atomic(path) as scratch:
            content.savefig(scratch, dpi=120, format="png")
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
