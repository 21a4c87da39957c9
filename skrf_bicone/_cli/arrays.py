"""What the commands do with an array."""

import re
from collections.abc import Sequence
from typing import Any

import click
import numpy as np

from .. import _api as api
from .. import plot
from .._arrays import Reals
from .._errors import InputError
from .outputs import Outputs, figure
from .printing import about, rows

_CONNECTED = re.compile(r"(\d+(?:,\d+)*)=(.+)")


def solve(array: api.Array, frequency: Reals, source: str, outputs: Any, z0: float, **options: Any) -> None:
    """It prints each port's match, and its strongest coupling, at the middle frequency."""
    touchstone = f".s{len(array.scenes)}p"
    files = Outputs(outputs, f".nc {touchstone} .csv .png", [source])
    solution = api.solve(array, frequency, progress=True, **options)
    about(dataset := solution.dataset(z0=z0))
    middle = dataset.isel(frequency=frequency.size // 2)
    levels, own = 20 * np.log10(np.maximum(abs(middle.s.values), 1e-15)), np.diag(middle.impedance.values)
    others = np.where(np.eye(len(levels), dtype=bool), -np.inf, levels)
    click.echo(f"at {middle.frequency.item() / 1e6:g} MHz:")
    columns = {
        "port": dataset.port_in,
        "R (ohm)": own.real,
        "X (ohm)": own.imag,
        "match (dB)": np.diag(levels),
    }
    rows(columns | {"couples to": others.argmax(axis=0), "by (dB)": others.max(axis=0)})

    def page() -> Any:
        drawn = figure(1, 2)
        plot.scene(array, ax=drawn.add_subplot(1, 2, 1, projection="3d"))
        plot.s_matrix(solution.network(z0), ax=drawn.add_subplot(1, 2, 2))
        return drawn

    files.write(
        {
            ".nc": lambda: dataset,
            ".csv": lambda: dataset,
            touchstone: lambda: solution.network(z0),
            ".png": page,
        }
    )


def file_in(word: str) -> str:
    """Of a word that may also name the ports, as in 0,2=pair.s2p."""
    return named[2] if (named := _CONNECTED.fullmatch(word)) else word


def measured(words: Sequence[str]) -> Any:
    """One array's N-port file, or its files by the ports that were connected."""
    named = [found for word in words if (found := _CONNECTED.fullmatch(word))]
    if len(words) == 1 and not named:
        return words[0]
    by_ports = {tuple(map(int, found[1].split(","))): found[2] for found in named}
    if len(by_ports) < len(words):
        raise InputError(
            "SWEEP: give an array one N-port file, or different ports for each file, as in 0,2=pair.s2p"
        )
    return by_ports


def refuse_one_port_options(options: dict[str, Any]) -> None:
    for name in (name for name, value in options.items() if value):
        raise InputError(f"--{name.replace('_', '-')}: does not apply to an array; leave it out")
