"""The commands' arguments and help. The modules that do their work load only when one runs."""

import importlib
import warnings
from typing import Any

import click

from .._errors import BiconeError
from .._version import __version__
from . import options


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"warning: {message}", err=True)


def _run(name: str, arguments: dict[str, Any]) -> None:
    module, function = name.split(".")
    work = getattr(importlib.import_module(f".{module}", __package__), function)

    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            work(**arguments)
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
@options.modelling
@options.outputs(".nc, .s1p, .csv or .png")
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
    _run("modelling.solve", arguments)


@main.command()
@click.argument("scene")
@click.argument("sweep")
@options.outputs(".nc, .csv or .png")
@options.solving(1e-6)
@options.reading
@options.two_port
def compare(**arguments: Any) -> None:
    """Lay SCENE beside the VNA file SWEEP."""
    _run("measuring.compare", arguments)


@main.command()
@click.argument("scene")
@click.argument("sweeps", nargs=-1, required=True, metavar="SWEEP...")
@options.fitting
@options.outputs(".nc, .csv, .png or .toml (the fitted scene)")
@options.solving(1e-5)
@options.reading
@options.tolerances
@options.two_port
def fit(**arguments: Any) -> None:
    """Fit parameters of SCENE to one or more VNA files.

    With several sweeps, -o x.toml holds the first one's scene, x-1.toml the second's, and so on.
    """
    _run("measuring.fit", arguments)


@main.command("fit-each")
@click.argument("scene")
@click.argument("sweeps", nargs=-1, required=True, metavar="FOLDER | SWEEP...")
@options.fitting
@options.tolerances
@options.cluster
@options.outputs(".nc, .csv or .png")
@options.solving(1e-5)
@options.reading
def fit_each(**arguments: Any) -> None:
    """Fit SCENE to each sweep of a series, in order of time."""
    _run("measuring.fit_each", arguments)


@main.command()
@click.argument("scene")
@click.argument("sweep")
@click.option("--medium", metavar="PATH", help="The material to find. By default, the ground at the antenna.")
@options.noise
@options.outputs(".nc, .csv or .png")
@options.solving(1e-5)
@options.reading
@options.tolerances
def invert(**arguments: Any) -> None:
    """Find permittivity and conductivity at each frequency of SWEEP."""
    _run("measuring.invert", arguments)


@main.command()
@options.modelling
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
@options.cluster
@click.option("--checkpoint", metavar="DIR", help="Keep finished points here, and resume from them.")
@options.outputs(".nc or .csv")
def sweep(**arguments: Any) -> None:
    """Solve SCENE for every combination of the varied parameters."""
    _run("modelling.sweep", arguments)


@main.command()
@click.argument("sweep", metavar="FILE")
@options.outputs(".s1p, .csv or .nc")
@options.reading
def read(**arguments: Any) -> None:
    """Show how the VNA file FILE is read, and convert it."""
    _run("measuring.read", arguments)


@main.command()
def solvers() -> None:
    """List the installed solvers."""
    _run("modelling.solvers", {})


@main.command()
@click.argument("directory", metavar="DIR")
def example(**arguments: Any) -> None:
    """Write starter scenes and a synthetic sweep into DIR."""
    _run("starters.example", arguments)
