"""The commands' arguments and help. Their work is in `commands`, which loads only when one runs."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import click

from .._errors import BiconeError
from .._version import __version__

Decorator = Callable[[Any], Any]


def _all(*decorators: Decorator) -> Decorator:
    return lambda function: functools.reduce(lambda inner, each: each(inner), reversed(decorators), function)


def _outputs(endings: str) -> Decorator:
    return click.option(
        "-o",
        "--output",
        "outputs",
        multiple=True,
        metavar="FILE",
        help=f"Write {endings}, by ending. Repeats.",
    )


def _solving(rtol: float) -> Decorator:
    return _all(
        click.option("--solver", help="A name from `solvers`. By default, the first exact one that fits."),
        click.option(
            "--rtol",
            type=float,
            help=f"Relative tolerance of the impedance: {rtol:g}, or what the solver can reach.",
        ),
    )


_modelling = _all(
    click.argument("scene"),
    click.option(
        "--frequency", nargs=3, metavar="START STOP POINTS", help="Instead of the scene's [frequency] table."
    ),
    click.option(
        "--z0", type=float, default=50.0, show_default=True, help="Reference impedance of S11, in ohms."
    ),
    _solving(1e-6),
)
_reading = _all(
    click.option(
        "--band", nargs=2, metavar="START STOP", help="Use only these frequencies, as in 100MHz 300MHz."
    ),
    click.option("--port", type=int, help="The port to read from a multi-port file."),
    click.option("--unit", help="The unit of frequency, if the file has none."),
    click.option("--form", help="What the value columns hold: ri, ma, db, rl, rx, ma-rad or db-rad."),
    click.option("--z0", type=float, help="The reference impedance, if the file has none (50)."),
    click.option("--columns", metavar="F,A,B", help="The frequency and value columns, counted from 1."),
    click.option("--decimal", help="The decimal mark, a point or a comma."),
    click.option("--phase", metavar="FILE", help="A second file that holds the phase."),
    click.option("--magnitude-only", is_flag=True, help="Use |S11| alone."),
    click.option("--balanced", is_flag=True, help="Use Sdd11 of an antenna across ports 1 and 2."),
    click.option("--sheet", help="The sheet of a workbook."),
    click.option(
        "--calibration",
        nargs=3,
        metavar="OPEN SHORT LOAD",
        help="Raw sweeps of the standards, to correct with.",
    ),
    click.option(
        "--ideals",
        nargs=3,
        metavar="OPEN SHORT LOAD",
        help="What the standards truly are: a scene (.toml), a sweep, or the word open, short or load.",
    ),
)
_noise = click.option(
    "--noise", type=float, help="Standard deviation of each part of S11. By default it is estimated."
)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"warning: {message}", err=True)


def _run(name: str, arguments: dict[str, Any]) -> None:
    from . import commands

    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            getattr(commands, name)(**arguments)
        except BiconeError as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            raise
        except Exception as error:  # a plugin's fault or our own; the Python interface gives the traceback
            raise click.ClickException(
                f"unexpected {type(error).__name__}: {' '.join(str(error).split())}"
            ) from None


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="skrf-bicone")
def main() -> None:
    """Bicones and dipoles in and near the ground: solve them, and compare or fit them to a VNA sweep."""


@main.command()
@_modelling
@_outputs(".nc, .s1p, .csv or .png")
@click.option(
    "--plot",
    "panels",
    multiple=True,
    type=click.Choice(["scene", "impedance", "currents", "pattern", "field-map", "field-range"]),
    help="A panel of the .png. Repeats.",
)
@click.option("--at", metavar="FREQUENCY", help="The frequency of the current, pattern and field panels.")
@click.option("--height", default="1 m", show_default=True, help="The receiver's z in the field-range panel.")
def solve(**arguments: Any) -> None:
    """Solve the scene file SCENE."""
    _run("solve", arguments)


@main.command()
@click.argument("scene")
@click.argument("sweep")
@_outputs(".nc, .csv or .png")
@_solving(1e-6)
@_reading
def compare(**arguments: Any) -> None:
    """Lay SCENE beside the VNA file SWEEP."""
    _run("compare", arguments)


@main.command()
@click.argument("scene")
@click.argument("sweeps", nargs=-1, required=True, metavar="SWEEP...")
@click.option(
    "--free",
    multiple=True,
    required=True,
    metavar="PATH",
    help="A parameter to fit, such as feed.delay. Repeats.",
)
@click.option(
    "--bound",
    "bounds",
    nargs=3,
    multiple=True,
    metavar="PATH LOW HIGH",
    help="Limits on a free parameter. Repeats.",
)
@click.option("--search/--no-search", default=True, help="Look widely before the local fit (the default).")
@_noise
@_outputs(".nc, .csv, .png or .toml (the fitted scene)")
@_solving(1e-5)
@_reading
def fit(**arguments: Any) -> None:
    """Fit parameters of SCENE to one or more VNA files."""
    _run("fit", arguments)


@main.command()
@click.argument("scene")
@click.argument("sweep")
@click.option("--medium", metavar="PATH", help="The material to find. By default, the ground at the antenna.")
@_noise
@_outputs(".nc, .csv or .png")
@_solving(1e-5)
@_reading
def invert(**arguments: Any) -> None:
    """Find permittivity and conductivity at each frequency of SWEEP."""
    _run("invert", arguments)


@main.command()
@_modelling
@click.option(
    "--vary", multiple=True, required=True, metavar="PATH=VALUES", help="START:STOP:COUNT or A,B,C. Repeats."
)
@click.option(
    "--tie", multiple=True, metavar="PATH=LEADER", help="Keep PATH in proportion to a varied path. Repeats."
)
@click.option(
    "--include",
    multiple=True,
    type=click.Choice(["currents", "far_field", "power"]),
    help="More results. Repeats.",
)
@click.option("--receiver", nargs=2, metavar="RHO Z", help="Also give the field at this point.")
@click.option("--workers", type=click.IntRange(min=1), help="Run on this many local dask workers.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask scheduler.")
@click.option("--checkpoint", metavar="DIR", help="Keep finished points here, and resume from them.")
@_outputs(".nc or .csv")
def sweep(**arguments: Any) -> None:
    """Solve SCENE for every combination of the varied parameters."""
    _run("sweep", arguments)


@main.command()
@click.argument("sweep", metavar="FILE")
@_outputs(".s1p, .csv or .nc")
@_reading
def read(**arguments: Any) -> None:
    """Show how the VNA file FILE is read, and convert it."""
    _run("read", arguments)


@main.command()
def solvers() -> None:
    """List the installed solvers."""
    _run("solvers", {})


@main.command()
@click.argument("directory", metavar="DIR")
def example(**arguments: Any) -> None:
    """Write starter scenes and a synthetic sweep into DIR."""
    _run("example", arguments)
