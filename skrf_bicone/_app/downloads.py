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
from .._scene import toml_file
from .files import Measurement, Upload
from .setting import Setting

ENDINGS = {"Scene": ".toml", ".s1p": ".s1p", "netCDF": ".nc", "CSV": ".csv", "Python": ".py"}
_UNPACK = '''
def unpacked(name):
    """The path of one of the files that were on the page. Put the path of your own in its place."""
    path = Path(folder.name, str(list(FILES).index(name)), name.partition(":")[2])
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(zlib.decompress(base64.b85decode(FILES[name])))
    return path


folder = tempfile.TemporaryDirectory()'''


def arguments(options: dict[str, Any]) -> str:
    return "".join(f", {key}={value!a}" for key, value in options.items())


class Script:
    """Python that holds its scenes and its files, so that it needs nothing beside it."""

    def __init__(self, **scenes: api.Scene) -> None:
        self.scenes, self._files = scenes, dict[Upload, str]()

    def path(self, upload: Upload) -> str:
        """Code for the file's path.

        Its name is kept, less what no folder can hold, since it may give a time.
        """
        name = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", upload.name).strip(". ")[-100:] or "file"
        return f"unpacked({self._files.setdefault(upload, f'{len(self._files)}:{name}')!a})"

    def sweep(self, sweep: Measurement) -> str:
        phase = f", phase={self.path(sweep.phase)}" if sweep.phase else ""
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
            f"{name} = sb.Scene.from_dict(\n{pprint.pformat(scene.to_dict(), indent=4, sort_dicts=False)}\n)"
            for name, scene in self.scenes.items()
        )
        return "\n".join([*head, *files, *made, *lines, ""])


def band_code(frequency: Any) -> str:
    even = np.linspace(frequency[0], frequency[-1], len(frequency))
    if np.allclose(even, frequency, rtol=1e-12, atol=0):
        return f"np.linspace({float(even[0])!r}, {float(even[-1])!r}, {even.size})"
    return repr(np.asarray(frequency).tolist())


def _script(setting: Setting, free: list[str]) -> str:
    """Python that gives what the page shows."""
    script = Script(scene=setting.possible())
    if (sweep := setting.readable_sweep()) is None:
        return script.text(
            [f"solution = sb.solve(scene, {band_code(setting.frequency)})", "print(solution.network())"]
        )
    lines = [
        f"sweep = {script.sweep(sweep)}",
        "solution = sb.solve(scene, sweep.frequency)",
        'print("rms residual in S11:", sb.compare(solution, sweep).attrs["rms_s11"])',
        *[f"print(sb.fit(scene, sweep, {free!a}))"] * bool(free),
    ]
    return script.text(lines)


def export(ending: str, setting: Setting, free: list[str]) -> bytes:
    """The model of a setting, at its sweep's frequencies if it has one."""
    if ending == ".py":
        return _script(setting, free).encode()
    scene, sweep = setting.possible(), setting.readable_sweep()
    frequency = np.array(setting.frequency) if sweep is None else sweep.network.f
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
