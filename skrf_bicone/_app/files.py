"""Files to and from the browser. They pass through a private folder, under names of our own."""

import base64
import pprint
import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import skrf
from bokeh.document import Document
from bokeh.models.widgets import FileInput

from .. import _api as api
from .._arrays import Reals
from .._errors import BiconeError, FileError, holding_warnings, warn
from .._scene import toml_file

ENDINGS = {"Scene": ".toml", ".s1p": ".s1p", "netCDF": ".nc", "CSV": ".csv", "Python": ".py"}


class Upload(NamedTuple):
    """`name` is only ever shown, or copied into a script as a string."""

    name: str
    data: bytes

    def read(self, reader: Callable[[Path], Any]) -> Any:
        """With `name` in place of the private path in every message."""
        ending = re.search(r"\.[A-Za-z0-9]{1,8}\Z", self.name)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"upload{ending[0] if ending else ''}")
            path.write_bytes(self.data)
            try:
                with holding_warnings() as notices:
                    value = reader(path)
            except BiconeError as error:
                raise FileError(str(error).replace(str(path), self.name)) from None
        for message, category in notices:
            warn(message.replace(str(path), self.name), category)
        return value


def files_input(
    document: Document,
    title: str,
    name: str,
    received: Callable[[list[Upload]], None],
    multiple: bool = False,
) -> FileInput:
    """A box that calls `received` once for each choice or drop."""
    box = FileInput(
        title=title, css_classes=[name], sizing_mode="stretch_width", margin=(2, 5), multiple=multiple
    )
    waiting: list[object] = []

    def deliver() -> None:
        waiting.clear()
        names, contents = (each if isinstance(each, list) else [each] for each in (box.filename, box.value))
        if box.filename and len(names) == len(contents):
            received(
                [
                    Upload(str(file)[-200:], base64.b64decode(str(data)))
                    for file, data in zip(names, contents, strict=True)
                ]
            )

    def changed(attr: str, old: Any, new: Any) -> None:
        if not waiting:  # the name and the contents arrive as two changes
            waiting.append(document.add_next_tick_callback(deliver))

    for attribute in ("value", "filename"):
        box.on_change(attribute, changed)
    return box


def file_input(document: Document, title: str, name: str, received: Callable[[Upload], None]) -> FileInput:
    return files_input(document, title, name, lambda uploads: received(uploads[0]))


class Measurement(NamedTuple):
    """A sweep, with the file's name and the arguments that `read_vna` needed."""

    network: skrf.Network
    name: str
    options: dict[str, Any]


def arguments(options: dict[str, Any]) -> str:
    return "".join(f", {key}={value!a}" for key, value in options.items())


def sweep_line(sweep: Measurement) -> str:
    """The file's name is written as a string literal."""
    return f"sweep = sb.read_vna({sweep.name!a}{arguments(sweep.options)})"


def script_for(scenes: Mapping[str, api.Scene], lines: list[str]) -> str:
    """Python that makes the scenes under their names, and then runs the lines."""
    imports = ["import numpy as np"] * any("np.linspace(" in line for line in lines) + [
        "import skrf_bicone as sb",
        "",
    ]
    made = (
        f"{name} = sb.Scene.from_dict(\n{pprint.pformat(each.to_dict(), indent=4, sort_dicts=False)}\n)"
        for name, each in scenes.items()
    )
    return "\n".join([*imports, *made, *lines, ""])


def _script(scene: api.Scene, frequency: Reals, sweep: Measurement | None, free: list[str]) -> str:
    """Python that gives what the page shows."""
    if sweep is None:
        start, stop = frequency[[0, -1]].tolist()
        lines = [
            f"solution = sb.solve(scene, np.linspace({start!r}, {stop!r}, {frequency.size}))",
            "print(solution.network())",
        ]
    else:
        lines = [
            sweep_line(sweep),
            "solution = sb.solve(scene, sweep.frequency)",
            'print("rms residual in S11:", sb.compare(solution, sweep).attrs["rms_s11"])',
            *[f"print(sb.fit(scene, sweep, {free!a}))"] * bool(free),
        ]
    return script_for({"scene": scene}, lines)


def export(
    ending: str, scene: api.Scene, frequency: Reals, sweep: Measurement | None, free: list[str]
) -> bytes:
    """The model as it is on the page, at the sweep's frequencies if there is one."""
    frequency = frequency if sweep is None else sweep.network.f
    if ending == ".py":
        return _script(scene, frequency, sweep, free).encode()
    if ending == ".toml":
        band = {"start": float(frequency[0]), "stop": float(frequency[-1]), "points": frequency.size}
        return toml_file.dumps(scene.to_dict() | {"frequency": band}).encode()
    solution = api.solve(scene, frequency)
    z0 = 50.0 if sweep is None else float(np.real(sweep.network.z0[0, 0]))
    if ending == ".s1p" or (ending == ".csv" and sweep is None):
        content: Any = solution.network(z0)
    else:
        content = solution.dataset() if sweep is None else api.compare(solution, sweep.network)
    return saved(content, ending)


def saved(content: Any, ending: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        api.save(content, path := Path(folder, f"model{ending}"))
        return path.read_bytes()
