"""What the page gives to download: the model's files, and Python that runs as it comes."""

import base64
import pprint
import re
import tempfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .. import _api as api
from .._fitting.least_squares.result import units_of
from .._scene import toml_file
from .files import Upload
from .measurement import Measurement
from .setting import Setting

ENDINGS = {"Scene": ".toml", ".s1p": ".s1p", "netCDF": ".nc", "CSV": ".csv", "Python": ".py"}
_UNPACK = '''
def unpacked(name):
    """The path of one of the files that were on the page. Put the path of your own in its place."""
    return Path(folder.name, name)


folder = tempfile.TemporaryDirectory()
for name, packed in FILES.items():
    unpacked(name).parent.mkdir(exist_ok=True)
    unpacked(name).write_bytes(zlib.decompress(base64.b85decode(packed)))'''


def arguments(options: dict[str, Any]) -> str:
    return "".join(f", {key}={value!a}" for key, value in options.items())


class Script:
    """Python that holds its scenes and its files, so that it needs nothing beside it."""

    def __init__(self, **scenes: api.Scene | api.Array) -> None:
        self.scenes, self._files = scenes, dict[Upload, str]()

    @classmethod
    def of(cls, model: Any) -> tuple["Script", str]:
        """For a scene, an array or the two ends of a gather; and the code that stands for it."""
        if isinstance(model, list):
            return cls(sender=model[0], receiver=model[1]), "[sender, receiver]"
        return cls(scene=model), "scene"

    def path(self, upload: Upload, header: Upload | None = None) -> str:
        """Code for the file's path. A radar's `header` lies beside it.

        Its name is kept, less what no folder can hold, since it may give a time.
        """
        name = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", upload.name).strip(". ")[-100:] or "file"
        name = self._files.setdefault(upload, f"{len(self._files)}/{name}")
        if header:
            self._files[header] = name.removesuffix(upload.ending) + header.ending
        return f"unpacked({name!a})"

    def sweep(self, sweep: Measurement) -> str:
        if sweep.kind == "traces":
            return (
                f"sb.read_traces({self.path(sweep.upload, sweep.second)})[{sweep.data.trace.values.tolist()}]"
            )
        if sweep.kind == "ports":
            return self.path(sweep.upload)
        phase = f", phase={self.path(sweep.second)}" if sweep.second else ""
        return f"sb.read_vna({self.path(sweep.upload)}{phase}{arguments(sweep.options)})"

    def text(self, lines: Iterable[str]) -> str:
        lines = list(lines)
        head = ["import base64", "import tempfile", "import zlib", "from pathlib import Path", ""] * bool(
            self._files
        )
        head += [
            *["import numpy as np"] * any("np." in line for line in lines),
            "import skrf_bicone as sb",
            "",
        ]
        packed = (
            f"    {name!a}: {base64.b85encode(zlib.compress(upload.data)).decode()!a},"
            for upload, name in self._files.items()
        )
        files = ["FILES = {", *packed, "}", "", _UNPACK] * bool(self._files)
        made = (
            f"{name} = sb.{type(scene).__name__}.from_dict(\n"
            f"{pprint.pformat(scene.to_dict(), indent=4, sort_dicts=False)}\n)"
            for name, scene in self.scenes.items()
        )
        return "\n".join([*head, *files, *made, *lines, ""])


def band_code(frequency: Any) -> str:
    band = toml_file.table_of(np.asarray(frequency))
    if "values" in band:
        return repr(band["values"])
    spread = "geomspace" if "spacing" in band else "linspace"
    return f"np.{spread}({band['start']}, {band['stop']}, {band['points']})"


def _script(setting: Setting, free: list[str]) -> str:
    """Python that gives what the page shows."""
    if (sweep := setting.readable_sweep()) is None:
        lines = [f"solution = sb.solve(scene, {band_code(setting.frequency)})", "print(solution.network())"]
        return Script(scene=setting.whole()).text(lines)
    model, options = setting.beside(sweep)
    script, name = Script.of(model)
    figure, words = ("rms_trace", "the trace") if sweep.kind == "traces" else ("rms_s11", "S11")
    lines = [
        f"sweep = {script.sweep(sweep)}",
        f"both = sb.compare({name}, sweep{arguments(options)})",
        f'print("rms residual in {words}:", both.attrs.get("{figure}"))',
        *[f"print(sb.fit({name}, sweep, {setting.names(free)!a}{arguments(options)}))"] * bool(free),
    ]
    return script.text(lines)


def _fitted_values(fit: api.FitResult) -> dict[str, Any]:
    """As variables, under the names that `fit_each` gives them."""
    return {
        name + suffix: ((), values[name], {"units": unit})
        for name, unit in zip(fit.values, units_of(fit), strict=True)
        for suffix, values in (("", fit.values), ("_stderr", fit.stderr))
    }


def export(ending: str, setting: Setting, free: list[str], fit: api.FitResult | None) -> tuple[str, bytes]:
    """The name and content of a file with a setting's model, at its sweep's frequencies if it has one.

    A table also gets the values of the `fit` that gave that model.
    """
    if ending == ".py":
        return "model.py", _script(setting, free).encode()
    whole, sweep, frequency = setting.whole(), setting.readable_sweep(), setting.band()
    if ending == ".toml":
        return "scene.toml", toml_file.dumps(
            whole.to_dict() | {"frequency": toml_file.table_of(frequency)}
        ).encode()
    content: Any
    if sweep and ending != ".s1p":
        model, options = setting.beside(sweep)
        content = api.compare(model, sweep.data, **options)
        content = content.assign(_fitted_values(fit) if fit else {})
    elif ending == ".nc":
        content = api.solve(whole, frequency).dataset()
    else:
        z0 = 50.0 if sweep is None or sweep.kind == "traces" else float(np.real(sweep.data.z0[0, 0]))
        content = api.solve(whole, frequency).network(z0)
        ending = ending.replace("1", str(content.nports))
    return f"model{ending}", saved(content, ending)


def saved(content: Any, ending: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        api.save(content, path := Path(folder, f"model{ending}"))
        return path.read_bytes()
