"""From the command line's words and files to the package's arguments."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click
import numpy as np
import skrf

from .._arrays import Reals
from .._errors import InputError, shown
from .._files import as_path
from .._fitting.plane import calibrate
from .._reading.clean import raw_sweeps
from .._reading.deck import read_model, read_scene
from .._reading.read import read_vna, statement
from .._reading.waveform import read_waveform
from .._scene import toml_file
from .._scene.paths import parameter
from .._scene.scene import Scene
from .._scene.ties import Campaign, path_in
from .._scene.units import parse_quantity
from .._studies.sweep import MAX_POINTS

_UNEVEN = 2.5  # the longest step over the shortest; one lost row of an even record is still refused


def stated(path: str, lines: Sequence[str]) -> None:
    if lines:
        click.echo(f"{printable(as_path(path).name)} was read as")
    for line in lines:
        click.echo(f"  {printable(line)}")


def _scene_file(path: str, arrays: bool = False) -> tuple[Any, Reals | None]:
    model, frequency = read_model(path) if arrays else read_scene(path)
    stated(path, getattr(model, "read_as", ()))
    return model, frequency


def scene(path: str) -> Scene:
    """From a scene file or a deck, saying how a deck was read."""
    return _scene_file(path)[0]


def model(path: str) -> Any:
    """The same, or an Array."""
    return _scene_file(path, True)[0]


def is_scene_file(path: str) -> bool:
    return path.lower().endswith((".toml", ".nec"))


def scene_and_frequency(path: str, override: Sequence[str] | None, arrays: bool = False) -> tuple[Any, Reals]:
    scene, frequency = _scene_file(path, arrays)
    if override:
        frequency = toml_file.frequencies(dict(zip(("start", "stop", "points"), override, strict=True)))
    if frequency is None:
        raise InputError(
            f"frequency: {path} has no [frequency] table or FR card; add one, or give --frequency START STOP "
            "POINTS"
        )
    return scene, frequency


def scene_at(path: str, override: Sequence[str] | None, at: str | None) -> tuple[Scene, Reals]:
    """With the frequencies of `--at`, or else of the band."""
    if at is None:
        return scene_and_frequency(path, override)
    return scene(path), np.array(numbers("--at", at, "Hz"))


def printable(text: str) -> str:
    """A file's own text must not steer the terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def band(words: Sequence[str] | None) -> list[float] | None:
    return [parse_quantity("--band", word, "Hz") for word in words] if words else None


def value_at(scenes: Sequence[Scene], path: str, text: str) -> float:
    """`path` may be one of a fit's, such as `1:feed.delay` or `distance`."""
    own = path_in(path)
    return parse_quantity(
        path, text, "m" if own == "distance" else Campaign.of(scenes).parameter(own).quantity.unit
    )


def tolerances(scenes: Sequence[Scene], words: Sequence[str]) -> dict[str, float]:
    return {path: value_at(scenes, path, text) for path, text in assignments("--tolerance", words).items()}


def measurement(
    path: str,
    *,
    calibration: Sequence[str] | None,
    ideals: Sequence[str] | None,
    columns: str | None,
    quiet: bool = False,
    **options: Any,
) -> skrf.Network:
    """Read a sweep, say how it was read unless `quiet`, and calibrate it if standards are given."""
    if columns is not None:
        if not all(word.strip().isdecimal() for word in columns.split(",")):
            raise InputError(f"--columns: expected numbers such as 1,4,5, got {shown(columns)}")
        options["columns"] = [int(word) for word in columns.split(",")]
    if ideals and not calibration:
        raise InputError("--ideals: needs the standards' raw sweeps too; add --calibration OPEN SHORT LOAD")
    with raw_sweeps(bool(calibration)):
        network = read_vna(path, **options)
    if not quiet:
        stated(path, statement(network))
    if calibration:
        options["phase"] = None
        with raw_sweeps():
            open_, short, load = (read_vna(standard, **options) for standard in calibration)
        true = [scene(ideal) if is_scene_file(ideal) else ideal for ideal in ideals or ()]
        network = calibrate(network, open=open_, short=short, load=load, ideals=true or None)
    network.name = as_path(path).name
    return network


def waveform(path: str, channel: int | None) -> tuple[Reals, Reals]:
    """Even times and the values at them, saying how the file was read."""
    read = read_waveform(path, channel=channel)
    time, values, account = read.time.values, read.values, read.attrs["read_as"].split("\n")
    steps = np.diff(time)
    if steps.max() > _UNEVEN * steps.min():  # a circuit simulator takes short steps only where it must
        step = max(float(np.quantile(steps[steps > 0], 0.25)), np.ptp(time) / (16 * time.size))
        even = np.linspace(time[0], time[-1], round(np.ptp(time) / step) + 1)
        time, values = even, np.interp(even, time, values)
        account.append(f"samples: uneven, so interpolated to one every {even[1] - even[0]:.3g} s")
    stated(path, account)
    return time, values


def assignments(flag: str, words: Sequence[str]) -> dict[str, str]:
    pairs = [word.partition("=") for word in words]
    if not all(right for _, _, right in pairs) or len({left for left, _, _ in pairs}) < len(pairs):
        raise InputError(f"{flag}: write each as PATH=..., and give each path once")
    return {left.strip(): right.strip() for left, _, right in pairs}


def numbers(name: str, text: str, unit: str) -> list[float]:
    """From A,B,C or START:STOP:COUNT."""
    if ":" not in text:
        return [parse_quantity(name, word, unit) for word in text.split(",")]
    *ends, count = text.split(":")
    if len(ends) != 2 or not count.isdecimal() or not 1 <= int(count[:12]) <= MAX_POINTS:
        raise InputError(f"{name}: write START:STOP:COUNT, with a count from 1 to {MAX_POINTS}")
    return np.linspace(
        parse_quantity(name, ends[0], unit), parse_quantity(name, ends[1], unit), int(count)
    ).tolist()


def values(scene: Scene, path: str, text: str) -> list[float]:
    return numbers(path, text, parameter(scene, path).quantity.unit)


@contextmanager
def dask_client(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    if workers is None and scheduler is None:
        yield None
        return
    if workers and scheduler:
        raise InputError("--workers, --scheduler: give one or the other")
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise InputError(
            '--workers and --scheduler need dask; install the extra, as in pip install ".[dask]"'
        ) from None
    try:
        if scheduler:
            client = Client(scheduler, timeout=15)
        else:
            # By default dask's workers hand each freed array back to the system, which halves their speed.
            with dask.config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}):
                client = Client(n_workers=workers, threads_per_worker=1, dashboard_address=None)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot connect ({error}); check the address") from None
    with client:
        yield client
