"""The commands' arguments and help. The modules that do their work load only when one runs."""

import importlib
import io
import sys
import warnings
from typing import Any

import click

from .._errors import BiconeError
from .._messages import worded_for
from .._version import __version__
from . import options
from .wording import CommandLine


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"warning: {message}", err=True)


def _run(name: str, arguments: dict[str, Any]) -> None:
    """Import and call `module.function`, with each warning and error as one line."""
    module, function = name.split(".")
    work = getattr(importlib.import_module(f".{module}", __package__), function)

    with warnings.catch_warnings(), worded_for(CommandLine()):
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
    """Antennas in and near the ground: solve them, and compare or fit them to a VNA sweep.

    A SCENE is a scene file or a NEC deck.
    """
    for stream in (sys.stdout, sys.stderr):  # a console that lacks a letter must not stop the job
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@main.command()
@options.modelling
@options.outputs(".nc, .s1p, .csv or .png")
@click.option(
    "--plot",
    "panels",
    multiple=True,
    type=click.Choice(
        [
            "scene",
            "impedance",
            "currents",
            "pattern",
            "azimuth-pattern",
            "sky-pattern",
            "field-map",
            "field-range",
        ]
    ),
    help="A panel of the .png. Repeats.",
)
@click.option("--at", metavar="FREQUENCY", help="The frequency of the current, pattern and field panels.")
@click.option("--height", default="1 m", show_default=True, help="The receiver's z in the field-range panel.")
@options.phi("of the pattern and field panels")
def solve(**arguments: Any) -> None:
    """Solve the scene file SCENE. An array's file gives .s2p, .s3p and so on."""
    _run("modelling.solve", arguments)


@main.command()
@click.argument("scene")
@click.argument("sweep")
@options.outputs(".nc, .csv or .png")
@options.solving(1e-6)
@options.reading
@options.two_port
@options.in_time
@click.option("--time", "against_time", is_flag=True, help="Plot a sweep and its model against time.")
def compare(**arguments: Any) -> None:
    """Lay SCENE beside SWEEP, which is a VNA's file or holds traces."""
    _run("measuring.compare", arguments)


@main.command()
@options.whole_fit(".nc, .csv, .png or .toml (the fitted scene)")
def fit(**arguments: Any) -> None:
    """Fit parameters of SCENE to one or more files of a VNA, a TDR or a radar.

    Another scene file among the sweeps serves those after it: air.toml air.s1p soil.toml a.s1p b.s1p.
    With several sweeps, -o x.toml holds the first one's scene, x-1.toml the second's, and so on.
    An array takes one N-port file, or files with the ports that were connected: 0,1=a.s2p 0,2=b.s2p.
    """
    _run("measuring.fit", arguments)


@main.command()
@click.option("--thorough", is_flag=True, help="Try every cause, however long that takes.")
@options.whole_fit(".nc, .csv, .png (the misfit) or .toml (the scene with the best addition)")
def diagnose(**arguments: Any) -> None:
    """Fit as `fit` does, and then rank what SCENE may lack."""
    _run("measuring.diagnose", arguments)


@main.command("fit-each")
@click.argument("scene")
@click.argument("sweeps", nargs=-1, required=True, metavar="FOLDER | SWEEP...")
@options.fitting
@options.tolerances
@options.outliers
@click.option("--by", metavar="PATTERN", help="Part the sweeps by their names, as in '{probe}_*'.")
@click.option("--together", is_flag=True, help="Fit the sweeps of one time as one.")
@options.cluster
@options.outputs(".nc, .csv or .png")
@options.solving(1e-5)
@options.reading
@options.in_time
def fit_each(**arguments: Any) -> None:
    """Fit SCENE to each sweep of a series, in order of time.

    For a scene to each label that --by finds, write SCENE as 10cm=upper.toml 30cm=lower.toml.
    """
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
@options.outliers
def invert(**arguments: Any) -> None:
    """Find permittivity and conductivity at each frequency of SWEEP."""
    _run("measuring.invert", arguments)


@main.command()
@options.modelling
@click.option(
    "--vary", multiple=True, required=True, metavar="PATH=VALUES", help="START:STOP:COUNT or A,B,C. Repeats."
)
@options.tie
@click.option(
    "--include",
    multiple=True,
    type=click.Choice(["currents", "far_field", "power", "antenna_factor"]),
    help="More results. Repeats.",
)
@click.option("--receiver", nargs=2, metavar="RHO Z", help="Also give the field at this point.")
@click.option(
    "--distance", help="Also give the path loss over this distance: one, A,B,C or START:STOP:COUNT."
)
@click.option("--link", metavar="SCENE", help="The antenna at that distance, if it is not a copy.")
@options.phi("of --receiver and the far field")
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
@click.argument("scene")
@options.band
@options.solving(1e-6)
@options.outputs(".nc or .csv")
def resonances(**arguments: Any) -> None:
    """List the resonances of SCENE within its band."""
    _run("designing.resonances", arguments)


@main.command()
@click.argument("scene")
@click.argument("path")
@click.option("--at", required=True, metavar="FREQUENCY", help="The frequency to tune for.")
@click.option(
    "--bounds",
    nargs=2,
    metavar="LOW HIGH",
    help="Where to search; by default a quarter to four times the value.",
)
@options.aiming("resonance")
@options.outputs(".toml (the tuned scene)")
def tune(**arguments: Any) -> None:
    """Adjust the parameter PATH of SCENE, such as antenna.arm_length, for one frequency."""
    _run("designing.tune", arguments)


@main.command()
@click.argument("scenes", nargs=-1, required=True, metavar="SCENE...")
@click.option(
    "--free",
    nargs=3,
    multiple=True,
    required=True,
    metavar="PATH LOW HIGH",
    help="A path to choose. Repeats.",
)
@options.band
@options.at
@options.aiming("match")
@options.outputs(".toml (x.toml for the first scene, x-1.toml for the second, and so on)")
def optimize(**arguments: Any) -> None:
    """Choose the values that make the worst case best, over the scenes and the first one's band."""
    _run("designing.optimize", arguments)


@main.command()
@options.modelling
@click.argument("receiver", required=False)
@options.at
@click.option(
    "--distance", help="Between the axes: one, A,B,C or START:STOP:COUNT. By default, out to 10 km."
)
@options.power
@click.option("--sensitivity", help="The receiver's, as in -120dBm. It gives the range.")
@options.outputs(".nc, .csv, .png or .s2p")
def link(**arguments: Any) -> None:
    """Give the path loss and range from SCENE to the scene RECEIVER, or to a copy of itself."""
    _run("designing.link", arguments)


@main.command()
@options.modelling
@options.at
@options.points(required=True)
@options.phi("of the points")
@options.power
@options.outputs(".nc or .csv, with the complex fields for 1 V too")
def field(**arguments: Any) -> None:
    """Give the field strength of SCENE at points."""
    _run("designing.field", arguments)


@main.command()
@options.modelling
@options.at
@click.option(
    "--theta", default="90", show_default=True, help="Degrees from the zenith: A,B,C or START:STOP:COUNT."
)
@options.phi("from which the wave arrives")
@options.local
@options.outputs(".nc or .csv")
def receive(**arguments: Any) -> None:
    """Give the effective length and antenna factor of SCENE for a plane wave."""
    _run("designing.receive", arguments)


@main.command()
@options.modelling
@click.argument("receiver", required=False)
@options.at
@click.option("--distance", required=True, help="Between the feeds, along the ground.")
@click.option(
    "--heights", default="1:4:16", show_default=True, help="The receiver's: A,B,C or START:STOP:COUNT."
)
@options.outputs(".nc or .csv")
def site(**arguments: Any) -> None:
    """Give the site attenuation from SCENE to the scene RECEIVER, or to a copy of itself."""
    _run("designing.site", arguments)


@main.command()
@click.argument("scene")
@click.option(
    "--shape",
    type=(click.Choice(["gaussian", "step", "monocycle", "ricker", "burst"]), str),
    metavar="NAME SIZE",
    help="gaussian or step with its width, as in step 1ns; monocycle, ricker or burst with its frequency.",
)
@click.option("--duration", help="The length of the record; by default 40 widths or periods.")
@click.option(
    "--waveform", metavar="FILE", help="Instead of a shape: an oscilloscope's CSV, or times and values."
)
@click.option("--channel", type=click.IntRange(1), help="Of the waveform, counted from 1.")
@click.option(
    "--theta",
    type=float,
    multiple=True,
    help="An angle from the zenith for the far field, in degrees. Repeats.",
)
@options.points(required=False)
@options.phi("of --theta and the points")
@click.option("--distance", help="Also give the voltage at a second antenna this far away: one, or A,B,C.")
@click.option("--receiver", metavar="SCENE", help="That antenna, if it differs from the first.")
@click.option(
    "--receive", "incoming", is_flag=True, help="The pulse is a field in V/m that arrives from --theta."
)
@click.option(
    "--polarization", type=float, help="Of the arriving wave, in degrees from E_theta toward E_phi."
)
@options.local
@options.z0
@options.solving(1e-4)
@options.outputs(".nc, .csv or .png")
def pulse(**arguments: Any) -> None:
    """Send a pulse to the antenna of SCENE, or receive one."""
    _run("designing.pulse", arguments)


@main.command()
@click.argument("scene", required=False)
@click.argument("sweep", required=False)
@click.option(
    "--http-port",
    type=click.IntRange(0, 65535),
    default=5006,
    show_default=True,
    help="The port on this computer; 0 takes a free one.",
)
@click.option("--browser/--no-browser", default=True, help="Open the page in a browser (the default).")
def app(**arguments: Any) -> None:
    """Open a page with sliders, to match SCENE to the VNA file SWEEP by eye and then fit it."""
    _run("app.app", arguments)


@main.command()
def solvers() -> None:
    """List the installed solvers."""
    _run("modelling.solvers", {})


@main.command()
@click.argument("directory", metavar="[DIR]", required=False)
@click.argument("name", required=False)
@click.option("--list", "listing", is_flag=True, help="List the starters.")
def example(**arguments: Any) -> None:
    """Write the starter NAME into DIR. With no arguments, list the starters.

    Without NAME it is the buried bicone, with a synthetic sweep to fit.
    """
    _run("starters.example", arguments)
