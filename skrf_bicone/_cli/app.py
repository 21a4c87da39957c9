"""The `app` command."""

import importlib.util
from contextlib import suppress

import click

from .._errors import InputError
from .._files import as_path, read_bytes
from .._reading.formats import radar
from .._reading.formats.trace import MAX_BYTES
from .._starters import DEFAULT
from . import inputs


def app(scene: str | None, sweep: str | None, http_port: int, browser: bool) -> None:
    if importlib.util.find_spec("bokeh") is None:
        raise InputError('the page needs Bokeh; install the extra, as in pip install ".[app]"')
    from .._app.files import Upload
    from .._app.measurement import Source
    from .._app.scene_panel import starter_files
    from .._app.server import serve

    if scene is not None and sweep is None and as_path(scene).suffix.lower() not in (".toml", ".nec"):
        scene, sweep = None, scene
    scene_file, sweep_file = starter_files(DEFAULT)
    if scene is not None:
        inputs.model(scene)  # a bad scene is reported here; a doubtful sweep is settled on the page
        scene_file, sweep_file = Upload(as_path(scene).name, read_bytes(scene, MAX_BYTES)), None
    if sweep is not None:
        files = [as_path(sweep), *radar.partners(as_path(sweep))][:2]
        first, *second = (Upload(file.name, read_bytes(file, MAX_BYTES)) for file in files)
        sweep_file = Source(first, next(iter(second), None))
    with suppress(KeyboardInterrupt):
        serve(None if scene else DEFAULT, scene_file, sweep_file, http_port, browser, _announce)


def _announce(address: str) -> None:
    click.echo(f"The page is at {address} (Ctrl+C stops it)")
