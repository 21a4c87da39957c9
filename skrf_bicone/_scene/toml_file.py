"""Scene files: a scene's dict in TOML, with an optional [frequency] table."""

import re
import tomllib
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
import tomli_w

from .._arrays import FREQUENCY_RANGE, MAX_FREQUENCIES, Reals
from .._errors import FileError, SceneError, shown
from .._files import PathLike, as_path, read_text, write_text
from .materials import table_file
from .part import Part, Quantity
from .serial import decode

MAX_BYTES = 20_000_000
_MAX_KEY_PARTS = 100
Hertz = Annotated[float, Quantity("Hz", *FREQUENCY_RANGE)]
T = TypeVar("T")
_SPACINGS: dict[str, Callable[[float, float, int], Reals]] = {"linear": np.linspace, "log": np.geomspace}


@dataclass(frozen=True)
class _Band(Part):
    start: Hertz
    stop: Hertz
    points: Annotated[float, Quantity("1", 1, MAX_FREQUENCIES)]
    spacing: Literal["linear", "log"] = "linear"

    def check(self) -> None:
        if self.points % 1:
            raise SceneError("points", f"must be a whole number, got {self.points:g}")
        if self.stop < self.start or (self.stop == self.start) != (self.points == 1):
            raise SceneError("stop", "must be above start, or equal to it with points = 1")


@dataclass(frozen=True)
class _Listed(Part):
    values: tuple[Hertz, ...]

    def check(self) -> None:
        if not 0 < len(self.values) <= MAX_FREQUENCIES:
            raise SceneError("values", f"must hold from 1 to {MAX_FREQUENCIES} frequencies")


def frequencies(table: Any) -> Reals:
    """Of a [frequency] table: a band, or a list of `values`."""
    if not isinstance(table, dict):
        raise SceneError("frequency", f"expected a table of start, stop and points, got {shown(table)}")
    if "values" in table:
        return np.array(decode("frequency", table, _Listed).values)
    band = decode("frequency", table, _Band)
    return _SPACINGS[band.spacing](band.start, band.stop, int(band.points))


def table_of(frequency: Reals) -> dict[str, Any]:
    """The inverse of `frequencies`."""
    start, stop = frequency[[0, -1]].tolist()
    for spacing, spread in _SPACINGS.items():
        if np.allclose(spread(start, stop, frequency.size), frequency, rtol=1e-12, atol=0) and stop >= start:
            band = {"start": start, "stop": stop, "points": frequency.size}
            return band if spacing == "linear" else band | {"spacing": spacing}
    return {"values": frequency.tolist()}


def _likely_cause(text: str, complaint: str) -> str:
    """What pasting from a web page or a word processor leaves in the line that the parser names."""
    number = re.search(r"line (\d+)", complaint)
    line = text.split("\n")[int(number[1]) - 1 if number else -1].partition("#")[0]
    if re.match(r"\s*(CM|CE|GW|SY)\b", line, re.IGNORECASE):
        return "It looks like a NEC deck; read that with read_nec"
    if line.lstrip().startswith(("```", "~~~")):
        return "That line is a Markdown code fence; delete it, and the one that closes it"
    for character in re.sub(r'"[^"]*"', "", line):
        if not character.isascii() and unicodedata.category(character) in (
            "Zs",
            "Cf",
            "Pi",
            "Pf",
            "Pd",
            "Sm",
        ):
            name = unicodedata.name(character, "special character").lower()
            return (
                f"That line has a {name} (U+{ord(character):04X}); type it again with plain "
                "spaces, quotes and signs"
            )
    return 'A value with a unit goes in quotes, as in "15 cm"'


def _with_tables(data: Any, folder: Path) -> Any:
    """With each `table` material that names a `file` filled in from it."""
    if isinstance(data, list):
        return [_with_tables(item, folder) if isinstance(item, dict) else item for item in data]
    if not isinstance(data, dict):
        return data
    if data.get("kind") != "table" or "file" not in data:
        return {key: _with_tables(value, folder) for key, value in data.items()}
    name = data["file"]
    if len(data) > 2 or not isinstance(name, str) or Path(name).anchor or ".." in Path(name).parts:
        raise SceneError(
            "file", "of a table stands alone, and names a file in the scene's folder or under it"
        )
    return {"kind": "table", **table_file.read(folder / name)}


def read(path: PathLike, build: Callable[[dict[str, Any]], T]) -> tuple[T, Reals | None]:
    """What `build` makes of the file's scene, and its frequencies if it has any."""
    text = read_text(path, MAX_BYTES)
    # The parser takes quadratic time and memory on a key of thousands of dotted parts.
    keys = (line.partition("=")[0] for line in text.split("\n") if "," not in line.partition("=")[0])
    if any(key.partition("#")[0].count(".") > _MAX_KEY_PARTS for key in keys):
        raise FileError(f"{path}: is nested too deeply to be a scene")
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise FileError(f"{path}: is nested too deeply to be a scene") from None
    except ValueError as error:
        raise FileError(f"{path}: is not valid TOML: {error}. {_likely_cause(text, str(error))}") from None
    try:
        band = data.pop("frequency", None)
        return build(_with_tables(data, as_path(path).parent)), None if band is None else frequencies(band)
    except RecursionError:
        raise FileError(f"{path}: is nested too deeply to be a scene") from None
    except SceneError as error:
        raise SceneError(error.field, f"{error.problem} (in {path})") from None


def dumps(data: dict[str, Any]) -> str:
    return tomli_w.dumps(data, multiline_strings="\r" not in data.get("deck", ""))


def write(path: PathLike, data: dict[str, Any]) -> None:
    write_text(path, dumps(data))
